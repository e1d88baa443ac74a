// What both ends of ISO 14443-4 (ISO-DEP) agree on: its blocks, sizes and times.

export const Pcb = Object.freeze({ information: 0x02, ack: 0xa2, nak: 0xb2, deselect: 0xc2, wtx: 0xf2 });
export const CHAINING_BIT = 0x10;
export const CID_BIT = 0x08;
export const LARGEST_WTX_MULTIPLIER = 59;

const FRAME_BYTES = [16, 24, 32, 40, 48, 64, 96, 128, 256];

export interface Block {
  readonly kind: keyof typeof Pcb;
  readonly number: number;
  readonly isChained: boolean;
  readonly cid: number | undefined;
  readonly data: Uint8Array;
}

/** As a card announces them in its ATS or ATQB. */
export interface LinkParameters {
  readonly fsci: number;
  readonly fwi: number;
  readonly supportsCid: boolean;
}

/** The largest frame, with its CRC, for an FSCI or FSDI. */
export function frameBytesOf(index: number): number {
  return FRAME_BYTES[Math.min(index, FRAME_BYTES.length - 1)];
}

/** FWT. The reserved index 15 counts as the default. */
export function waitingTimeUs(fwi: number): number {
  return Math.floor((4096 / 13.56) * 2 ** (fwi === 15 ? 4 : fwi));
}

export function parametersOfAts(ats: Uint8Array): LinkParameters {
  const [, format = 0x02, ...rest] = ats;
  const [, timing = 0x40, options = 0x02] = [0x10, 0x20, 0x40].map((bit) =>
    format & bit ? rest.shift() : undefined,
  );
  return { fsci: format & 0x0f, fwi: timing >> 4, supportsCid: (options & 0x02) !== 0 };
}

/** Undefined for anything that is not a well-formed block, or that has a NAD. */
export function parseBlock(bytes: Uint8Array): Block | undefined {
  const pcb = bytes[0] & ~CID_BIT;
  const hasCid = (bytes[0] & CID_BIT) !== 0;
  const data = bytes.subarray(hasCid ? 2 : 1);
  const kind = kindOf(pcb, data.length);
  if (!kind || (hasCid && bytes.length < 2)) return undefined;
  const isChained = kind === "information" && (pcb & CHAINING_BIT) !== 0;
  return { kind, number: pcb & 1, isChained, cid: hasCid ? bytes[1] & 0x0f : undefined, data };
}

function kindOf(pcb: number, dataLength: number): Block["kind"] | undefined {
  if ((pcb & ~(CHAINING_BIT | 1)) === Pcb.information) return "information";
  if (pcb === Pcb.wtx && dataLength === 1) return "wtx";
  if (dataLength > 0) return undefined;
  if ((pcb & ~1) === Pcb.ack) return "ack";
  if ((pcb & ~1) === Pcb.nak) return "nak";
  return pcb === Pcb.deselect ? "deselect" : undefined;
}
