import type { SdCardModel } from "../models/sd/card";

/** No bytes is a failure. */
type Answer = (bytes: Iterable<number> | undefined) => void;

/** The SD card's sectors, for a bench device that runs FatFs itself. Every call is answered once. */
export class RemoteSd {
  readonly #card: SdCardModel;
  readonly #answer: Answer;
  #isStarted = false;
  #isBusy = false;

  constructor(card: SdCardModel, answer: Answer) {
    this.#card = card;
    this.#answer = answer;
    card.onChange = () => {
      this.#isStarted = false;
      if (this.#isBusy) this.#finish(undefined);
    };
  }

  start(): void {
    this.#isStarted = this.#card.isPresent;
    if (!this.#begin()) return;
    const sectors = Buffer.alloc(4);
    sectors.writeUInt32LE(this.#card.image.sectors);
    this.#card.start(() => this.#finish(sectors));
  }

  check(): void {
    if (this.#begin()) this.#finish([]);
  }

  read(sector: number): void {
    if (this.#begin()) this.#card.read(sector, (bytes) => this.#finish(bytes));
  }

  write(sector: number, bytes: Uint8Array): void {
    if (this.#begin()) this.#card.write(sector, bytes, (isStored) => this.#finish(isStored ? [] : undefined));
  }

  loseHost(): void {
    this.#isStarted = this.#isBusy = false;
    this.#card.loseHost();
  }

  stop(): void {
    this.loseHost();
    this.#card.onChange = undefined;
  }

  #begin(): boolean {
    if (!this.#isStarted) this.#answer(undefined);
    return (this.#isBusy = this.#isStarted);
  }

  #finish(bytes: Iterable<number> | undefined): void {
    this.#isBusy = false;
    this.#answer(bytes);
  }
}
