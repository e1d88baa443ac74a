// Addresses and bits in the names of the MFRC522 data sheet, section 9.

export const Reg = Object.freeze({
  Command: 0x01,
  ComIEn: 0x02,
  DivIEn: 0x03,
  ComIrq: 0x04,
  DivIrq: 0x05,
  Error: 0x06,
  Status1: 0x07,
  Status2: 0x08,
  FIFOData: 0x09,
  FIFOLevel: 0x0a,
  WaterLevel: 0x0b,
  Control: 0x0c,
  BitFraming: 0x0d,
  Coll: 0x0e,
  Mode: 0x11,
  TxMode: 0x12,
  RxMode: 0x13,
  TxControl: 0x14,
  TxASK: 0x15,
  TxSel: 0x16,
  RxSel: 0x17,
  RxThreshold: 0x18,
  Demod: 0x19,
  MfTx: 0x1c,
  MfRx: 0x1d,
  CRCResultHigh: 0x21,
  CRCResultLow: 0x22,
  ModWidth: 0x24,
  RFCfg: 0x26,
  GsN: 0x27,
  CWGsP: 0x28,
  ModGsP: 0x29,
  TMode: 0x2a,
  TPrescaler: 0x2b,
  TReloadHigh: 0x2c,
  TReloadLow: 0x2d,
  Version: 0x37,
});

export const Irq = Object.freeze({
  Tx: 0x40,
  Rx: 0x20,
  Idle: 0x10,
  HiAlert: 8,
  LoAlert: 4,
  Err: 2,
  Timer: 1,
});
export const ErrorBit = Object.freeze({ BufferOvfl: 0x10, CollErr: 8, CRCErr: 4, ProtocolErr: 1 });

export const Bit = Object.freeze({
  RcvOff: 0x20,
  PowerDown: 0x10,
  IRqInv: 0x80,
  Set: 0x80,
  CRCIRq: 0x04,
  CRCOk: 0x40,
  CRCReady: 0x20,
  IRq: 0x10,
  TRunning: 0x08,
  HiAlert: 0x02,
  LoAlert: 0x01,
  MFCrypto1On: 0x08,
  FlushBuffer: 0x80,
  TStopNow: 0x80,
  TStartNow: 0x40,
  StartSend: 0x80,
  ValuesAfterColl: 0x80,
  CollPosNotValid: 0x20,
  TxWaitRF: 0x20,
  CRCEn: 0x80,
  RFEn: 0x03,
  Force100ASK: 0x40,
  TAuto: 0x80,
});

export interface RegisterRule {
  readonly name: string;
  readonly reset: number;
  /** The bits that keep what the host writes. Undefined for a register that can only be read. */
  readonly stored?: number;
  /** Bits whose effect is not modelled, and which must therefore keep their reset value. */
  readonly fixed?: number;
}

const RULES: Record<keyof typeof Reg, Omit<RegisterRule, "name">> = {
  Command: { reset: 0x20, stored: 0x20, fixed: 0x10 },
  ComIEn: { reset: 0x80, stored: 0xff },
  DivIEn: { reset: 0x00, stored: 0x84, fixed: 0x10 },
  ComIrq: { reset: 0x14, stored: 0x00 },
  DivIrq: { reset: 0x00, stored: 0x00 },
  Error: { reset: 0x00 },
  Status1: { reset: 0x21 },
  Status2: { reset: 0x00, stored: 0xc0 },
  FIFOData: { reset: 0x00, stored: 0x00 },
  FIFOLevel: { reset: 0x00, stored: 0x00 },
  WaterLevel: { reset: 0x08, stored: 0x3f },
  Control: { reset: 0x10, stored: 0x00 },
  BitFraming: { reset: 0x00, stored: 0x77 },
  Coll: { reset: 0xa0, stored: 0x80 },
  Mode: { reset: 0x3f, stored: 0x2b, fixed: 0x80 },
  TxMode: { reset: 0x00, stored: 0x80, fixed: 0x78 },
  RxMode: { reset: 0x00, stored: 0x88, fixed: 0x74 },
  TxControl: { reset: 0x80, stored: 0x03, fixed: 0xf8 },
  TxASK: { reset: 0x00, stored: 0x40 },
  TxSel: { reset: 0x10, stored: 0x0f, fixed: 0x30 },
  RxSel: { reset: 0x84, stored: 0x00, fixed: 0xff },
  RxThreshold: { reset: 0x84, stored: 0xf7 },
  Demod: { reset: 0x4d, stored: 0xef, fixed: 0x10 },
  MfTx: { reset: 0x62, stored: 0x03 },
  MfRx: { reset: 0x00, stored: 0x00, fixed: 0x10 },
  CRCResultHigh: { reset: 0xff },
  CRCResultLow: { reset: 0xff },
  ModWidth: { reset: 0x26, stored: 0x00, fixed: 0xff },
  RFCfg: { reset: 0x48, stored: 0x70 },
  GsN: { reset: 0x88, stored: 0xff },
  CWGsP: { reset: 0x20, stored: 0x3f },
  ModGsP: { reset: 0x20, stored: 0x3f },
  TMode: { reset: 0x00, stored: 0x8f, fixed: 0x70 },
  TPrescaler: { reset: 0x00, stored: 0xff },
  TReloadHigh: { reset: 0x00, stored: 0xff },
  TReloadLow: { reset: 0x00, stored: 0xff },
  Version: { reset: 0x00 },
};

/** By address. Reserved registers, and those for the UART and for factory tests, have no rule. */
export const RULE_AT: readonly (RegisterRule | undefined)[] = Array.from({ length: 64 }, (_, address) => {
  const name = (Object.keys(Reg) as (keyof typeof Reg)[]).find((each) => Reg[each] === address);
  return name && { name: `${name}Reg`, ...RULES[name] };
});

export function registersAfterReset(): Uint8Array {
  return Uint8Array.from(RULE_AT, (rule) => rule?.reset ?? 0);
}

/** Reports something that the data sheet forbids, or that is not modelled. It returns if there is an excuse. */
export type Complain = (problem: string) => void;

export function hexByte(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}
