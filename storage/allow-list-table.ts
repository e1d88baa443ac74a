// The cards in one bank, as a hash table that is only ever added to. docs/storage.md has the layout.
import type { ListCrypto } from "./devices";
import { Expiry, type ListEntry } from "../protocol/list-entry";
import { utf8Of } from "../protocol/text";
import { type Bank, SLOT_BYTES } from "./allow-list-bank";
import { FlashRecord } from "./flash-access";

const At = Object.freeze({ edit: 0, digest: 2, tag: 8, expiry: 16 });
const NEEDS_DATA = 0x8000;
// Bounds a look-up. A table that is seven eighths full needs eight on average.
const MOST_PROBES = 256;

interface Chain {
  /** The card's HMAC, which gives its tag, its first slot and its stride. */
  readonly hash: DataView;
  /** The addresses of the slots that bear its tag, oldest first. */
  readonly matches: number[];
  /** Undefined if there is no room on the card's path. */
  readonly blank: number | undefined;
}

export class CardTable {
  readonly bank: Bank;
  readonly #key: Uint8Array;
  readonly #hmacSha256: ListCrypto["hmacSha256"];
  readonly #slot = new FlashRecord(SLOT_BYTES);

  constructor(bank: Bank, key: Uint8Array, hmacSha256: ListCrypto["hmacSha256"]) {
    this.bank = bank;
    this.#key = key;
    this.#hmacSha256 = hmacSha256;
  }

  /** The card's latest entry from an edit that was committed. */
  find(uid: string, digest: () => string | undefined): { expiresS: number; hasItsData: boolean } | undefined {
    const { matches } = this.chainOf(uid);
    const { view } = this.#slot;
    for (let index = matches.length - 1; index >= 0; index--) {
      const slot = this.#slot.read(this.bank.region, matches[index]);
      const edit = view.getUint16(At.edit);
      if (!this.bank.readCommit(edit & ~NEEDS_DATA)) continue;
      // A damaged entry may be the one that dropped the card, so no older one may stand in for it.
      const expiresS = slot.isIntact ? view.getUint32(At.expiry) : Expiry.dropped;
      if (expiresS === Expiry.dropped) return undefined;
      if (!(edit & NEEDS_DATA)) return { expiresS, hasItsData: true };
      const given = this.hashOf(`${uid},${digest() ?? ""}`);
      const difference =
        (given.getUint16(At.digest) ^ view.getUint16(At.digest)) |
        (given.getInt32(At.digest + 2) ^ view.getInt32(At.digest + 2));
      return { expiresS, hasItsData: difference === 0 };
    }
    return undefined;
  }

  /** Returns whether it took a slot. */
  put({ uid, expiresS, digest }: ListEntry, edit: number): boolean {
    const { hash, matches, blank } = this.chainOf(uid);
    if (expiresS === Expiry.dropped && matches.length === 0) return false;
    if (blank === undefined) throw new Error("one card has been changed too often");
    const { bytes, view } = this.#slot;
    bytes.fill(0);
    if (digest) bytes.set(bytesIn(this.hashOf(`${uid},${digest}`), At.digest, At.tag), At.digest);
    bytes.set(bytesIn(hash, At.tag, At.expiry), At.tag);
    view.setUint16(At.edit, digest ? edit | NEEDS_DATA : edit);
    view.setUint32(At.expiry, expiresS);
    this.#slot.write(this.bank.region, blank);
    return true;
  }

  private chainOf(uid: string): Chain {
    const { region, slots, firstSlot } = this.bank;
    const slot = this.#slot;
    const hash = this.hashOf(uid);
    const high = hash.getInt32(At.tag);
    const low = hash.getInt32(At.tag + 4);
    // An odd stride visits every slot before it repeats one.
    const stride = hash.getUint16(4) | 1;
    const matches: number[] = [];
    for (let probe = 0, index = hash.getUint16(0); probe < MOST_PROBES; probe++, index += stride) {
      const address = firstSlot + (index & (slots - 1)) * SLOT_BYTES;
      const found = slot.read(region, address).view.getInt32(At.tag);
      if (found === -1 && slot.isBlank) return { hash, matches, blank: address };
      if (found === high && slot.view.getInt32(At.tag + 4) === low) matches.push(address);
    }
    return { hash, matches, blank: undefined };
  }

  private hashOf(text: string): DataView {
    const hash = this.#hmacSha256(this.#key, utf8Of(text));
    return new DataView(hash.buffer, hash.byteOffset);
  }
}

function bytesIn(view: DataView, start: number, end: number): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset + start, end - start);
}
