// XS's own additions to the language that the firmware uses.
interface ArrayBufferConstructor {
  /** Encodes as UTF-8. */
  fromString(text: string): ArrayBuffer;
}

interface StringConstructor {
  /** Decodes UTF-8. Optional, for the sake of code that also runs on Node. */
  fromArrayBuffer?(buffer: ArrayBufferLike, byteOffset?: number, byteLength?: number): string;
}
