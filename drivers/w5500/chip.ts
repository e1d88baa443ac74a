import type { NetworkSettings } from "../../protocol/net/sockets";
import type { Timers } from "../../protocol/runtime";
import type { OutputPin } from "../board";
import { startDriving } from "../pins";
import { Common, COMMON_BLOCK, type Registers } from "./registers";

const VERSION = 0x04;
const SOFT_RESET = 0x80;
const LINK_UP = 0x01;
const ALL_SOCKETS = 0xff;
// RTR counts 100 µs in 16 bits.
const LONGEST_RETRY_MS = 6553;
// Some chips read zero for a while after a reset. The waits between this many reads add up to a quarter of a second.
const VERSION_READS = 21;

/** The W5500's common registers: reset, addresses, retry times and the link. */
export class Chip {
  longestArpMs = 0;
  readonly #registers: Registers;
  readonly #reset: OutputPin | undefined;
  readonly #timers: Timers;
  /** SIMR, RTR and RCR, which lie side by side, as they were written. */
  #witness = 0;

  constructor(registers: Registers, reset: OutputPin | undefined, timers: Timers) {
    this.#registers = registers;
    this.#reset = reset;
    this.#timers = timers;
    startDriving(reset, 1);
  }

  /** False if no W5500 answers afterwards. */
  async reset(): Promise<boolean> {
    if (this.#reset) {
      // Low for 500 µs, then 1 ms for the PLL (section 5.5.1).
      this.#reset.write(0);
      await this.#timers.sleep(1);
      this.#reset.write(1);
    } else {
      await this.#timers.sleep(1);
      this.#registers.write(COMMON_BLOCK, Common.MR, 1, SOFT_RESET);
    }
    for (let reads = 0; reads < VERSION_READS; reads++) {
      await this.#timers.sleep(1 + reads);
      const isResetOver = !(this.#registers.read(COMMON_BLOCK, Common.MR, 1) & SOFT_RESET);
      if (isResetOver && this.#registers.read(COMMON_BLOCK, Common.VERSIONR, 1) === VERSION) return true;
    }
    return false;
  }

  setUp(macAddress: Uint8Array, settings: NetworkSettings): void {
    const registers = this.#registers;
    // First, so that isIntact notices a reset that comes at any later moment.
    registers.write(COMMON_BLOCK, Common.SIMR, 1, ALL_SOCKETS);
    registers.writeBytes(COMMON_BLOCK, Common.SHAR, macAddress);
    registers.writeAddress(COMMON_BLOCK, Common.GAR, settings.gateway);
    registers.writeAddress(COMMON_BLOCK, Common.SUBR, settings.netmask);
    registers.writeAddress(COMMON_BLOCK, Common.SIPR, settings.address);
    this.setRetries(settings);
  }

  setRetries({ retryMs, retries }: NetworkSettings): void {
    const waitMs = Math.min(retryMs, LONGEST_RETRY_MS);
    this.#registers.write(COMMON_BLOCK, Common.RTR, 2, waitMs * 10);
    this.#registers.write(COMMON_BLOCK, Common.RCR, 1, retries);
    this.#witness = (ALL_SOCKETS << 24) | ((waitMs * 10) << 8) | retries;
    this.longestArpMs = waitMs * (retries + 1);
  }

  /**
   * False once the chip has reset by itself, or the bus reads all zeros or all ones. The address would not tell:
   * without a lease it is zero, as after a reset.
   */
  isIntact(): boolean {
    return this.#registers.read(COMMON_BLOCK, Common.SIMR, 4) === this.#witness;
  }

  hasLink(): boolean {
    return (this.#registers.read(COMMON_BLOCK, Common.PHYCFGR, 1) & LINK_UP) !== 0;
  }

  pendingSockets(): number {
    return this.#registers.read(COMMON_BLOCK, Common.SIR, 1);
  }
}
