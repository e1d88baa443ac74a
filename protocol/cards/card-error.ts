/** A card did not do what was asked. Any other error that comes out of a read is the NFC chip's fault. */
export class CardError extends Error {
  /** The card has refused, or has had its time, so trying again is pointless. */
  readonly isFinal: boolean;

  /** The message is for an installer, and completes "card 04A1B2C3D4E580: ...". */
  constructor(message: string, isFinal = false) {
    super(message);
    this.isFinal = isFinal;
  }
}

export const CardProblem = Object.freeze({
  silent: "it does not answer",
  gone: "it left the field",
  slow: "it did not finish answering in time",
  endless: "its answer is longer than the reader can take",
});
