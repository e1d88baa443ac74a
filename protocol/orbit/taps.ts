import { CardVisit, type ReadResult } from "../cards/card-visit";
import type { FoundCard, Transceiver } from "../cards/transceiver";
import { bytesOfHex, hexOf } from "../text";
import type { CardLane } from "./card-lane";
import { type CardPlan, cardPlanOf } from "./card-plan";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import { HeldCard } from "./held-card";
import { Passback, type Presence } from "./passback";
import type { CardRequest } from "./requests";

// Turning a long read into hex in one go would be a long turn of script.
const HEX_BYTES_PER_TURN = 256;
const REPLY_HEAD_START_MS = 20;

/** From a card in the field to the requests about it. */
export class Taps {
  readonly #devices: Devices;
  readonly #settings: SettingValues;
  readonly #lane: CardLane;
  readonly #passback: Passback;
  #plan: CardPlan | undefined;
  #held: HeldCard | undefined;

  constructor(devices: Devices, settings: SettingValues, lane: CardLane) {
    this.#devices = devices;
    this.#settings = settings;
    this.#lane = lane;
    this.#passback = new Passback(devices, settings);
  }

  get heldUid(): string | undefined {
    return this.#held?.uid;
  }

  applySettings(): void {
    this.#plan = cardPlanOf(this.#settings);
    this.#devices.cards.holdArrivals(this.#plan !== undefined);
    this.#passback.planRepeat();
  }

  /** With a transceiver, resolves when done with it, and rejects only for a fault of the chip. */
  arrive(card: FoundCard, transceiver?: Transceiver): Promise<void> | undefined {
    const uid = hexOf(card.uid);
    if (transceiver) return this.visit(uid, new CardVisit(transceiver, card, this.#devices.timers));
    // The card came just before the settings asked for a read.
    if (this.#plan) this.#devices.cards.announceResting();
    else this.#passback.arrive(uid, (presence) => this.reportTap(uid, presence));
    return undefined;
  }

  leave(card: FoundCard): void {
    const uid = this.#passback.leave(hexOf(card.uid));
    if (uid) this.report("COUT", uid);
  }

  sendApdu(apdu: string): void {
    if (!this.#held) this.#devices.log("skipped JC_APDU: no card is being held");
    else if (!this.#held.offer(bytesOfHex(apdu)))
      this.#devices.log("skipped JC_APDU: the card has not answered the last");
  }

  private async visit(uid: string, visit: CardVisit): Promise<void> {
    const presence = this.#passback.arrive(uid);
    if (!presence) return;
    const plan = this.#plan;
    if (plan) {
      let result: ReadResult;
      try {
        result = await visit.read(plan, this.#devices, presence);
      } catch (chipFault) {
        this.#passback.forget(uid);
        throw chipFault;
      }
      await this.actOn(result, plan, uid, visit, presence);
    } else {
      this.reportTap(uid, presence);
    }
    // Saying goodbye to the card takes script's time, which just now belongs to the request and its reply.
    await this.#devices.timers.sleep(REPLY_HEAD_START_MS);
    await visit.end();
  }

  private async actOn(
    result: ReadResult,
    plan: CardPlan,
    uid: string,
    visit: CardVisit,
    presence: Presence,
  ): Promise<void> {
    if (visit.trueUid && !this.#passback.identify(uid, presence, hexOf(visit.trueUid))) return;
    uid = presence.trueUid ?? uid;
    if (result.outcome === "read") {
      const { data } = result;
      const isShort = data.length <= HEX_BYTES_PER_TURN;
      return this.reportTap(uid, presence, isShort ? hexOf(data) : await this.hexInTurns(data));
    }
    if (result.outcome === "applet selected") return this.hold(uid, visit, presence);

    const isRefused = plan.isStrict || (result.outcome === "failed" && result.isNameless);
    // A card that has had neither a report nor a refusal has not had its turn.
    if (isRefused && result.outcome === "failed" && result.hasLeft) this.#passback.forget(uid);
    if (!isRefused) this.reportTap(uid, presence);
    if (result.outcome === "failed") this.#devices.log(`card ${uid}: ${result.problem}`);
    else if (plan.isStrict) this.#devices.log(`card ${uid}: it is not of a kind that MAUTH asks for`);
  }

  private async hold(uid: string, visit: CardVisit, presence: Presence): Promise<void> {
    this.#held = new HeldCard(uid, visit.channel, this.#devices.timers);
    this.reportTap(uid, presence);
    try {
      const problem = await this.#held.serve(async (answer) =>
        this.report("R_APDU", uid, await this.hexInTurns(answer)),
      );
      if (problem) this.#devices.log(`card ${uid} failed a JC_APDU: ${problem}`);
    } finally {
      this.#held = undefined;
    }
  }

  // A resting card's repeats do not queue up behind a slow server.
  private reportTap(uid: string, presence: Presence, data?: string): void {
    uid = presence.trueUid ?? uid;
    if (!presence.isReported || !this.#lane.hasUnsentTap(uid)) this.report("CO", uid, data);
    presence.isReported = true;
  }

  private report(cmd: CardRequest["cmd"], uid: string, data?: string): void {
    const { timers, inputs } = this.#devices;
    this.#lane.add({ cmd, uid, data, atMs: timers.now(), contacts: inputs.levels() });
  }

  private async hexInTurns(bytes: Uint8Array): Promise<string> {
    let hex = "";
    for (let start = 0; start < bytes.length; start += HEX_BYTES_PER_TURN) {
      if (start > 0) await this.#devices.timers.sleep(0);
      hex += hexOf(bytes.subarray(start, start + HEX_BYTES_PER_TURN));
    }
    return hex;
  }
}
