// XS's own additions to the language that the firmware uses.
interface ArrayBufferConstructor {
  /** Encodes as UTF-8. */
  fromString(text: string): ArrayBuffer;
}
