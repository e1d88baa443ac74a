import type { Natives } from "../../../drivers/native/natives";

const HEADER_BYTES = 3;
const WRITE = 0x04;

type W5500Natives = Pick<Natives, "readW5500" | "writeW5500" | "readW5500Bytes" | "writeW5500Bytes">;

/** What hosts/esp32/native/w5500-frames.c does. */
export function w5500Natives(transfer: (bytes: Uint8Array) => void): W5500Natives {
  const transferFrame = (control: number, address: number, data: ArrayLike<number>): Uint8Array => {
    const frame = new Uint8Array(HEADER_BYTES + data.length);
    frame[0] = address >> 8;
    frame[1] = address;
    frame[2] = control;
    frame.set(data, HEADER_BYTES);
    transfer(frame);
    return frame.subarray(HEADER_BYTES);
  };
  const bytesOf = (value: number, length: number): number[] =>
    [value >> 24, value >> 16, value >> 8, value].slice(-length);
  return {
    readW5500: (block, address, length) =>
      transferFrame(block << 3, address, bytesOf(0, length)).reduce((value, byte) => (value << 8) | byte),
    writeW5500: (block, address, length, value) =>
      void transferFrame((block << 3) | WRITE, address, bytesOf(value, length)),
    readW5500Bytes: (block, address, into) => into.set(transferFrame(block << 3, address, into)),
    writeW5500Bytes: (block, address, bytes) => void transferFrame((block << 3) | WRITE, address, bytes),
  };
}
