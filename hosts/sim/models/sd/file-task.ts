import type { SdFailure } from "../../../../storage/devices";
import type { BoardClock, Scheduled } from "../../clock";
import { CostUs } from "../../engine/costs";
import { Misuse } from "../../errors";
import type { SdCardModel } from "./card";
import { Rehearsal, type Transfer } from "./rehearsal";
import { type MappedFile, openFile } from "./volume";

interface Call {
  /** Undefined once it has been called. */
  onDone: (() => void) | undefined;
  failure?: SdFailure;
  bytesRead?: Uint8Array;
}

/** The host's task behind `Board.sdCard`, from one reset to the next. Script runs on while it waits for the card. */
export class FileTask {
  readonly #clock: BoardClock;
  readonly #card: SdCardModel;
  #file: MappedFile | undefined;
  #call: Call | undefined;
  #refusal: Scheduled | undefined;
  #onChange: (() => void) | undefined;

  constructor(clock: BoardClock, card: SdCardModel) {
    this.#clock = clock;
    this.#card = card;
    card.onChange = () => {
      this.#file = undefined;
      this.#end("pulled");
      this.#onChange?.();
    };
  }

  get sectors(): number {
    return this.#file?.sectors ?? 0;
  }

  watch(onChange: () => void): void {
    this.#onChange = onChange;
  }

  open(name: string, sectorsIfNew: number, onDone: () => void): void {
    this.#begin(onDone);
    this.#file = undefined;
    if (!this.#card.isPresent) return this.#refuse("missing");
    this.#card.start(() => {
      // FatFs cannot be suspended, so it runs at once on a copy, and its transfers are then played out in board time.
      const rehearsal = new Rehearsal(this.#card.image);
      const outcome = openFile(rehearsal, name, sectorsIfNew);
      this.#play(rehearsal.finish(), 0, () => {
        if (typeof outcome === "string") return this.#end(outcome);
        this.#file = outcome;
        this.#end();
      });
    });
  }

  read(sector: number, onDone: () => void): void {
    this.#transfer({ sector }, onDone);
  }

  write(sector: number, bytes: Uint8Array, onDone: () => void): void {
    this.#transfer({ sector, bytes }, onDone);
  }

  /** Hands over the outcome of the call that is done, and makes way for the next. */
  finish(into?: Uint8Array): SdFailure | undefined {
    const call = this.#call;
    if (!call || call.onDone) throw new Misuse("no SD call is done");
    this.#call = undefined;
    if (call.bytesRead) into?.set(call.bytesRead);
    return call.failure;
  }

  stop(): void {
    this.#refusal?.cancel();
    this.#card.onChange = undefined;
    this.#card.loseHost();
  }

  #transfer({ sector, bytes }: Transfer, onDone: () => void): void {
    this.#begin(onDone);
    if (!this.#file) return this.#refuse("pulled");
    if (!(Number.isInteger(sector) && sector >= 0 && sector < this.#file.sectors))
      throw new Misuse(`the file on the SD card has no sector ${sector}`);
    this.#play([{ sector: this.#file.locate(sector), bytes }], 0, () => this.#end());
  }

  #play(transfers: Transfer[], index: number, onPlayed: () => void): void {
    if (index === transfers.length) return onPlayed();
    const { sector, bytes } = transfers[index];
    const next = (): void => this.#play(transfers, index + 1, onPlayed);
    if (bytes)
      return this.#card.write(sector, bytes, (isStored) => (isStored ? next() : this.#end("write failed")));
    this.#card.read(sector, (bytesRead) => {
      if (!bytesRead) return this.#end("read failed");
      if (this.#call) this.#call.bytesRead = bytesRead;
      next();
    });
  }

  #begin(onDone: () => void): void {
    if (this.#call) throw new Misuse("an SD call was made while another was under way");
    this.#call = { onDone };
  }

  #refuse(failure: SdFailure): void {
    this.#refusal = this.#clock.after(CostUs.taskSwitch, () => this.#end(failure));
  }

  #end(failure?: SdFailure): void {
    const call = this.#call;
    if (!call?.onDone) return;
    const { onDone } = call;
    this.#refusal?.cancel();
    call.onDone = undefined;
    call.failure = failure;
    onDone();
  }
}
