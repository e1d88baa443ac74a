/** What the firmware's work costs in board time. Every figure is an assumption until a board is measured. */
export const CostUs = Object.freeze({
  bytecode: 1,
  nativeCall: 5,
  /** The driver's share of an SPI or I2C transfer, on top of the bits on the wire. */
  busTransfer: 15,
  md5: 20,
  hmac: 150,
  crcByte: 0.05,
  /** Setting a key up, and then each block of 8 or 16 bytes. */
  cipher: 50,
  cipherBlock: 10,
  /** ECDSA on P-256, in software. */
  verifySignature: 300_000,
  /** Reading it from flash included. */
  sha256Byte: 0.2,
  garbageCollection: 1000,
  /** From an interrupt or a timer to the task that waits for it. */
  taskSwitch: 20,
});
