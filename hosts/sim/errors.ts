/** The firmware did something to a chip or a bus that its data sheet does not allow. */
export class Misuse extends Error {
  override readonly name = "Misuse";
}

/** The XS machine stopped, as it would on the device. */
export class XsAbort extends Error {
  override readonly name = "XsAbort";
}

/** Something that the user gave is wrong. The message says what, and is all that they need to see. */
export class InputError extends Error {
  override readonly name = "InputError";
}
