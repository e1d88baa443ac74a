import { CardError, CardProblem } from "./card-error";
import type { Timers } from "../runtime";
import { hexOf, joinBytes } from "../text";
import { type ClassicRead, readClassic } from "./classic";
import { type DesfireRead, type Identity, readDesfire } from "./desfire";
import type { CardCrypto } from "./desfire-auth";
import { DesfireLink } from "./desfire-link";
import { IsoDep } from "./iso-dep";
import { type NtagRead, type PasswordMemory, readNtag } from "./ntag";
import { type FoundCard, LARGEST_READ_BYTES, type Transceiver } from "./transceiver";

// A card's kind shows in these bits of its SAK, and never reliably in its ATQA (NXP AN10833).
const SAK_CLASSIC = 0x08;
const SAK_ISO_DEP = 0x20;
// ISO 14443-3 starts a random ID with 08, and some DESFire EV1s start theirs with 80.
const RANDOM_ID_START = 0x08;
const EV1_RANDOM_ID_START = 0x80;
const ATTEMPTS = 3;
// For all the attempts at one read. A phone's app may need most of a second to start.
const READ_MS = 2000;

/** What to read from each kind of card. A card of several kinds is tried as each, in this order. */
export interface ReadPlan {
  readonly classic?: ClassicRead;
  readonly ntag?: NtagRead;
  /** A string says why the settings cannot work. */
  readonly desfire?: DesfireRead | string;
  readonly appletAid?: Uint8Array;
  /** A random ID must not stand in for a card's UID. */
  readonly needsTrueUid?: boolean;
}

export type ReadResult =
  | { readonly outcome: "read"; readonly data: Uint8Array }
  | { readonly outcome: "applet selected" }
  | { readonly outcome: "not planned for" }
  | {
      readonly outcome: "failed";
      readonly problem: string;
      readonly hasLeft: boolean;
      /** There is no UID to report the card by. */
      readonly isNameless: boolean;
    };

type Reading = () => Promise<Uint8Array | undefined>;

function hasRandomId({ uid, sak, isTypeB }: FoundCard): boolean {
  if (uid.length !== 4 || isTypeB || !(sak & SAK_ISO_DEP)) return false;
  return uid[0] === RANDOM_ID_START || (uid[0] === EV1_RANDOM_ID_START && sak === SAK_ISO_DEP);
}

/** Script's time with one selected card. Calls reject only for a fault of the chip. */
export class CardVisit {
  readonly channel: IsoDep;
  readonly #transceiver: Transceiver;
  readonly #card: FoundCard;
  readonly #timers: Timers;
  #identity: Identity | undefined;

  constructor(transceiver: Transceiver, card: FoundCard, timers: Timers) {
    this.channel = new IsoDep(transceiver, card, timers);
    this.#transceiver = transceiver;
    this.#card = card;
    this.#timers = timers;
  }

  /** What a card with a random ID has said that its UID is, under a key, even if the read then failed. */
  get trueUid(): Uint8Array | undefined {
    return this.#identity?.trueUid;
  }

  async read(plan: ReadPlan, crypto: CardCrypto, memory: PasswordMemory): Promise<ReadResult> {
    // The calls below nest deeply, so they start from an empty stack.
    await undefined;
    const problems: string[] = [];
    for (const reading of this.readings(plan, crypto, memory)) {
      for (let attempt = 1; ; attempt++) {
        let error: unknown;
        try {
          const data = await reading();
          return data ? { outcome: "read", data } : { outcome: "applet selected" };
        } catch (thrown) {
          error = thrown;
        }
        if (!(error instanceof CardError)) throw error;
        // Any failure leaves a card deaf until it is selected again, which also shows whether it is still there.
        if (!(await this.reselect())) {
          const isStalled = error.message === CardProblem.slow || error.message === CardProblem.endless;
          return this.failure(plan, isStalled ? error.message : CardProblem.gone, true);
        }
        if (!error.isFinal && attempt < ATTEMPTS) continue;
        problems.push(error.message);
        break;
      }
    }
    return problems.length > 0
      ? this.failure(plan, problems.join("; "), false)
      : { outcome: "not planned for" };
  }

  /** Leaves the card in a state from which the polling core can find it. */
  end(): Promise<void> {
    return this.channel.close();
  }

  private failure(plan: ReadPlan, problem: string, hasLeft: boolean): ReadResult {
    const isNameless = plan.needsTrueUid === true && hasRandomId(this.#card) && !this.trueUid;
    if (isNameless) problem += "; its ID is random, so it is not reported";
    return { outcome: "failed", problem, hasLeft, isNameless };
  }

  private readings(
    { classic, ntag, desfire, appletAid }: ReadPlan,
    crypto: CardCrypto,
    memory: PasswordMemory,
  ): Reading[] {
    const transceiver = this.#transceiver;
    const card = this.#card;
    const deadlineMs = this.#timers.now() + READ_MS;
    const readings: Reading[] = [];
    if (classic && card.sak & SAK_CLASSIC) readings.push(() => readClassic(transceiver, card, classic));
    if (ntag && card.sak === 0 && !card.isTypeB)
      readings.push(() => readNtag(transceiver, card, ntag, memory));
    if (desfire && card.sak & SAK_ISO_DEP) {
      readings.push(() => {
        if (typeof desfire === "string") throw new CardError(desfire, true);
        this.#identity ??= { fixedUid: hasRandomId(card) ? undefined : card.uid };
        return readDesfire(new DesfireLink(this.channel, deadlineMs), desfire, crypto, this.#identity);
      });
    }
    if (appletAid && (card.isTypeB || card.sak & SAK_ISO_DEP))
      readings.push(() => this.selectApplet(appletAid, deadlineMs));
    return readings;
  }

  private async selectApplet(aid: Uint8Array, deadlineMs: number): Promise<undefined> {
    const select = joinBytes(joinBytes([0x00, 0xa4, 0x04, 0x00, aid.length], aid), [0x00]);
    const status = (await this.channel.exchange(select, deadlineMs, LARGEST_READ_BYTES)).subarray(-2);
    // 61 says that there is more to fetch, which is success too.
    const isSelected =
      status.length === 2 && (status[0] === 0x61 || (status[0] === 0x90 && status[1] === 0x00));
    if (!isSelected) throw new CardError(`it refuses to select JC_AID (${hexOf(status)})`, true);
  }

  private async reselect(): Promise<boolean> {
    await this.channel.close();
    return (await this.#transceiver.reselect(this.#card)) || this.#transceiver.reselect(this.#card);
  }
}
