// What the firmware uses of XS beyond ES2022.
interface ArrayBufferConstructor {
  /** Encodes as UTF-8. */
  fromString(text: string): ArrayBuffer;
}

interface StringConstructor {
  /** Decodes UTF-8. Optional, for the sake of code that also runs on Node. */
  fromArrayBuffer?(buffer: ArrayBufferLike, byteOffset?: number, byteLength?: number): string;
}

interface Uint8Array {
  /** In lower case. Optional, for the sake of code that also runs on Node. */
  toHex?(): string;
}
