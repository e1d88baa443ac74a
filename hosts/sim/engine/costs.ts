/** What the firmware's work costs in board time. Every figure is an estimate until a board is measured. */
export const CostUs = Object.freeze({
  /** With the interpreter in IRAM, and flash in DIO mode. */
  bytecode: 1.5,
  /** Our C's share of a call from script. */
  nativeCall: 5,
  /** Our C's share of one step of the polling core. */
  pollStep: 10,
  /** The driver's share of an SPI or I2C transfer, on top of the bits on the wire. SPI's is in IRAM, and holds its bus. */
  busTransfer: 15,
  md5: 250,
  hmac: 400,
  crcByte: 0.05,
  /** Setting a key up, and then each block of 8 or 16 bytes. */
  cipher: 250,
  cipherBlock: 30,
  /** ECDSA on P-256, in software. */
  verifySignature: 300_000,
  /** Reading it from flash included. */
  sha256Byte: 0.2,
  garbageCollection: 1500,
  /** From an interrupt or a timer to the task that waits for it. */
  taskSwitch: 20,
});
