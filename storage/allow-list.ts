// The allow-list, whose every edit comes into force whole or not at all.
import type { ListCrypto } from "./devices";
import type { AllowList } from "../protocol/access/stores";
import type { ListEntry } from "../protocol/list-entry";
import { utf8Of } from "../protocol/text";
import { type Bank, type Header, SALT_BYTES } from "./allow-list-bank";
import { CardTable } from "./allow-list-table";
import { erase } from "./flash-access";

// The shares of a bank's slots that may be used. The gap between them is kept for changes.
const Fullest = Object.freeze({ whole: 3 / 4, changed: 7 / 8 });
// A start searches back through abandoned edits for the last commit. This bounds that search.
const MOST_ABANDONED_EDITS = 64;

interface Contents {
  readonly table: CardTable;
  usedSlots: number;
  /** How many edits have begun. */
  edits: number;
  /** What `edits` was at the last commit. */
  committedEdits: number;
}

export class FlashAllowList implements AllowList {
  version = 0;
  readonly #banks: readonly [Bank, Bank];
  readonly #signingKey: string;
  readonly #crypto: ListCrypto;
  /** The bank with the latest list, even if that belongs to another key. A whole list goes to the other bank. */
  #newest: { readonly bank: Bank; readonly header: Header } | undefined;
  #inForce: Contents | undefined;
  #edited: Contents | undefined;
  /** Set only while a whole list is being written. */
  #draft: { readonly header: Header; erasedTo: number } | undefined;

  constructor(banks: readonly [Bank, Bank], signingKey: string, crypto: ListCrypto) {
    this.#banks = banks;
    this.#signingKey = signingKey;
    this.#crypto = crypto;
    for (const bank of banks) {
      const header = bank.readHeader();
      if (header && header.generation > (this.#newest?.header.generation ?? 0))
        this.#newest = { bank, header };
    }
    if (this.#newest) this.load(this.#newest.bank, this.#newest.header);
  }

  get owesErasure(): boolean {
    return this.#draft !== undefined && this.#draft.erasedTo < this.spare.end;
  }

  find(uid: string, digest: () => string | undefined): ReturnType<AllowList["find"]> {
    return this.#inForce?.table.find(uid, digest);
  }

  begin(isWhole: boolean): void {
    this.#edited = this.#draft = undefined;
    if (isWhole) return this.beginWhole();
    const contents = this.#inForce;
    if (!contents) throw new Error("there is no list to change");
    const { bank } = contents.table;
    if (contents.edits >= Math.min(bank.mostEdits, contents.committedEdits + MOST_ABANDONED_EDITS))
      throw new Error("there is no room for more changes");
    // A power cut may have come before the previous list was retired.
    this.spare.retire();
    bank.beginEdit(contents.edits++);
    this.#edited = contents;
  }

  eraseNext(): void {
    const { region } = this.spare;
    if (!this.#draft) return;
    erase(region, this.#draft.erasedTo);
    this.#draft.erasedTo += region.sectorBytes;
  }

  put(entry: ListEntry): void {
    const contents = this.#edited as Contents;
    const most = contents.table.bank.slots * (this.#draft ? Fullest.whole : Fullest.changed);
    if (contents.table.put(entry, contents.edits - 1) && ++contents.usedSlots > most)
      throw new Error(this.#draft ? `it has over ${most} cards` : "there is no room for more changes");
  }

  commit(version: number): void {
    const contents = this.#edited as Contents;
    const { bank } = contents.table;
    const header = this.#draft?.header;
    bank.writeCommit(contents.edits - 1, { version, usedSlots: contents.usedSlots });
    if (header) {
      bank.writeHeader(header);
      this.#newest = { bank, header };
    }
    contents.committedEdits = contents.edits;
    this.version = version;
    this.#inForce = contents;
    this.#edited = this.#draft = undefined;
    this.spare.retire();
  }

  discard(): void {
    const newest = this.#newest?.bank;
    this.version = 0;
    this.#inForce = this.#edited = this.#draft = undefined;
    // The older bank goes first. Otherwise a power cut between the two writes would bring its list back.
    this.spare.retire();
    newest?.retire();
  }

  private get spare(): Bank {
    return this.#banks[this.#newest?.bank === this.#banks[0] ? 1 : 0];
  }

  private load(bank: Bank, { salt, owner }: Header): void {
    if (owner !== this.ownerFor(salt)) return;
    const edits = bank.countEdits();
    for (let edit = edits - 1; edit >= Math.max(edits - 1 - MOST_ABANDONED_EDITS, 0); edit--) {
      const commit = bank.readCommit(edit);
      if (!commit) continue;
      const table = this.tableIn(bank, salt);
      this.#inForce = { table, usedSlots: commit.usedSlots, edits, committedEdits: edit + 1 };
      this.version = commit.version;
      return;
    }
  }

  private beginWhole(): void {
    const bank = this.spare;
    const salt = new Uint8Array(SALT_BYTES);
    this.#crypto.fillRandom(salt);
    const generation = (this.#newest?.header.generation ?? 0) + 1;
    this.#draft = { header: { generation, owner: this.ownerFor(salt), salt }, erasedTo: bank.start };
    this.#edited = { table: this.tableIn(bank, salt), usedSlots: 0, edits: 1, committedEdits: 0 };
  }

  private tableIn(bank: Bank, salt: Uint8Array): CardTable {
    return new CardTable(bank, this.derived(salt, "cards"), this.#crypto.hmacSha256);
  }

  private ownerFor(salt: Uint8Array): number {
    const hash = this.derived(salt, "owner");
    return new DataView(hash.buffer, hash.byteOffset).getInt32(0);
  }

  private derived(salt: Uint8Array, purpose: string): Uint8Array {
    const { hmacSha256 } = this.#crypto;
    return hmacSha256(salt, utf8Of(`${purpose}\n${this.#signingKey}`));
  }
}
