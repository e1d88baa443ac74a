export const Status = Object.freeze({
  ok: 0x00,
  noChanges: 0x0c,
  outOfMemory: 0x0e,
  illegalCommand: 0x1c,
  integrityError: 0x1e,
  noSuchKey: 0x40,
  lengthError: 0x7e,
  permissionDenied: 0x9d,
  parameterError: 0x9e,
  applicationNotFound: 0xa0,
  authenticationError: 0xae,
  additionalFrame: 0xaf,
  boundaryError: 0xbe,
  commandAborted: 0xca,
  countError: 0xce,
  duplicate: 0xde,
  fileNotFound: 0xf0,
});

/** Unwinds a command that the card answers with an error status. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(readonly status: number) {
    super(`DESFire status ${status.toString(16)}`);
  }
}

export function demand(condition: unknown, otherwise: number): asserts condition {
  if (!condition) throw new Refusal(otherwise);
}
