import { existsSync } from "node:fs";
import { join } from "node:path";
import { LogError } from "../../../storage/tap-log-file";
import { Field } from "../../../storage/tap-log-header";
import { LOG_NAME } from "../../../storage/tap-log-ring";
import { presetSettings } from "../../sim/board/presets";
import { RoutedBoard, type RoutedBoardOptions } from "../../sim/board/routed-board";
import type { Step } from "../script/language";
import { schedule } from "../script/player";
import { MemoryImage } from "../../sim/models/sd/disk-image";
import { ringOn } from "../log-access";
import { openFile } from "../../sim/models/sd/volume";
import { digitsOf, type Identity } from "./identity";
import type { Tally } from "./tally";
import { Witness } from "./witness";

const ROUTER_OPTION = 3;
// After its last step a reader may finish what it has begun, such as a replay. The quiet outlasts a try to connect.
const QUIET_MS = 7000;
const LONGEST_WINDING_DOWN_MS = 60_000;

export type ReaderOptions = Omit<RoutedBoardOptions, "onEvent" | "onProblem" | "device"> & {
  tftpFiles?: ReadonlyMap<string, Uint8Array>;
};

export interface LogCounts {
  readonly waiting: number;
  readonly setAside: number;
}

const NO_TAPS: LogCounts = { waiting: 0, setAside: 0 };

/** One reader of a site. Its clock may run ahead of the site's, but nothing leaves for a real server before it is due. */
export class SiteReader {
  readonly identity: Identity;
  readonly #routed: RoutedBoard;
  readonly #witness: Witness;
  readonly #departures: (() => void)[] = [];
  #startMs = 0;
  #lastStepMs = Infinity;

  static async open(identity: Identity, options: ReaderOptions, tally: Tally): Promise<SiteReader> {
    const { number, mac, address, gateway } = identity;
    const state = options.state === undefined ? undefined : join(options.state, `reader-${digitsOf(number)}`);
    const isNew = state === undefined || !existsSync(join(state, "eeprom.bin"));
    const routed = await RoutedBoard.open({
      ...{ ...options, state, mac },
      onEvent: (event) => reader.#witness.see(event),
      onProblem: (text) => tally.problems.add(text),
    });
    const reader: SiteReader = new SiteReader(identity, routed, tally);
    const { eeprom, lan } = routed.board.hardware;
    // Only once, so that an address which the server has given since is kept.
    if (isNew) await presetSettings(eeprom.cells, new Map(Object.entries({ IP: address, GW: gateway })));
    lan.dhcp.poolStart = address;
    lan.dhcp.setOption(ROUTER_OPTION, gateway);
    for (const [name, image] of options.tftpFiles ?? []) lan.tftp.files.set(name, image);
    return reader;
  }

  private constructor(identity: Identity, routed: RoutedBoard, tally: Tally) {
    this.identity = identity;
    this.#routed = routed;
    this.#witness = new Witness(routed.board, tally);
    routed.routes.depart = (leave) => this.#departures.push(leave);
    routed.routes.onAnswer = (wallMs) => tally.serverAnswer.add(wallMs);
  }

  /** By the site's clock. */
  get nowMs(): number {
    return this.#startMs + this.#routed.board.nowMs;
  }

  /** "held" has something for a real server, and stands still until `release`. "awaiting" has sent it. */
  get state(): "free" | "held" | "awaiting" | "finished" {
    const { board, routes } = this.#routed;
    if (board.nowMs >= this.#lastStepMs + LONGEST_WINDING_DOWN_MS) return "finished";
    if (this.#departures.length > 0) return "held";
    if (routes.isAwaited()) return "awaiting";
    const isOver = board.nowMs >= this.#quietAtMs && !(board.isPowered && this.#witness.isAwaitingReply);
    return isOver ? "finished" : "free";
  }

  /** It powers up at `startMs` by the site's clock. */
  start(steps: Iterable<Step>, startMs: number): void {
    const { board } = this.#routed;
    this.#startMs = startMs;
    board.powerOn();
    schedule(board, steps, () => (this.#lastStepMs = board.nowMs));
  }

  release(): void {
    for (const leave of this.#departures.splice(0)) leave();
  }

  /** Stops early if it has something for a real server, or may have finished. */
  runTo(siteMs: number): void {
    const { board } = this.#routed;
    if (siteMs <= this.nowMs) return;
    const wasQuiet = board.nowMs >= this.#quietAtMs;
    board.run(
      Math.max(siteMs - this.nowMs, 0.001),
      () => this.#departures.length > 0 || (!wasQuiet && board.nowMs >= this.#quietAtMs),
    );
  }

  /** Read from the SD card as it stands, in the slot or not. */
  async countLoggedTaps(): Promise<LogCounts> {
    const file = openFile(MemoryImage.over(this.#routed.board.hardware.sdCard.image), LOG_NAME, 0);
    if (typeof file === "string") return NO_TAPS;
    try {
      const ring = ringOn(file);
      if (!(await ring.load())) return NO_TAPS;
      await ring.marks.recount(ring.first, ring.head);
      return { waiting: ring.header.get(Field.waiting), setAside: ring.marks.count };
    } catch (error) {
      if (error instanceof LogError) return NO_TAPS;
      throw error;
    }
  }

  close(): void {
    this.#routed.close();
  }

  get #quietAtMs(): number {
    return Math.max(this.#lastStepMs, this.#witness.lastWorkMs) + QUIET_MS;
  }
}
