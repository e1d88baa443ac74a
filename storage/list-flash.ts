// The flash that holds the allow-list: two banks, and a last sector that says whether signing is on.
import type { FlashRegion, ListCrypto } from "./devices";
import type { AllowList, ListFlash } from "../protocol/access/stores";
import { FlashAllowList } from "./allow-list";
import { Bank } from "./allow-list-bank";
import { countWritten, erase, write } from "./flash-access";

const MARK_BYTES = 4;

interface Options extends ListCrypto {
  readonly listFlash: FlashRegion;
}

export class BankedListFlash implements ListFlash {
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
  }

  // Turning signing on or off adds one mark, so that it needs no erasure. An odd count means on.
  get isKeyMarked(): boolean {
    return this.marks % 2 === 1;
  }

  markKey(isOn: boolean): void {
    if (isOn === this.isKeyMarked) return;
    const offset = (this.marks * MARK_BYTES) % this.region.sectorBytes;
    if (offset === 0 && this.marks > 0) erase(this.region, this.markAddress);
    write(this.region, this.markAddress + offset, new Uint8Array(MARK_BYTES));
  }

  openList(signingKey: string): AllowList {
    return new FlashAllowList(this.banks, signingKey, this.#options);
  }

  wipeList(): void {
    for (const bank of this.banks) bank.wipe();
  }

  private get region(): FlashRegion {
    return this.#options.listFlash;
  }

  private get markAddress(): number {
    return this.region.bytes - this.region.sectorBytes;
  }

  private get marks(): number {
    return countWritten(this.region, this.markAddress, MARK_BYTES, this.region.sectorBytes / MARK_BYTES);
  }

  private get banks(): readonly [Bank, Bank] {
    const region = this.region;
    const bytes = Math.floor(this.markAddress / region.sectorBytes / 2) * region.sectorBytes;
    return [new Bank(region, 0, bytes), new Bank(region, bytes, bytes)];
  }
}
