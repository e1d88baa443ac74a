import { randomBytes } from "node:crypto";
import { RealRoutes, type Endpoint, type Route } from "../models/lan/real-routes";
import { FileImage } from "../models/sd/disk-image";
import { presetSettings } from "./presets";
import { keepStateIn } from "./state-folder";
import { type BoardOptions, FACTORY_SERVER, VirtualBoard } from "./virtual-board";

export interface RoutedBoardOptions extends Pick<
  BoardOptions,
  "device" | "updateKey" | "onEvent" | "bytecodeUs"
> {
  server?: { readonly real: Endpoint; readonly presets: ReadonlyMap<string, string | undefined> };
  route?: Route[];
  state?: string;
  nfc?: string;
  mac?: Uint8Array;
  /** A real socket has failed. */
  onProblem(text: string): void;
}

/** A virtual board as a user asks for one: with its routes to real servers, and its state folder. */
export class RoutedBoard {
  readonly board: VirtualBoard;
  readonly routes: RealRoutes;

  /** The board is still off. */
  static async open(options: RoutedBoardOptions): Promise<RoutedBoard> {
    const routed = new RoutedBoard(options);
    const { hardware } = routed.board;
    try {
      if (options.state !== undefined) keepStateIn(options.state, hardware);
      if (options.server?.presets.size) await presetSettings(hardware.eeprom.cells, options.server.presets);
    } catch (error) {
      routed.close();
      throw error;
    }
    return routed;
  }

  private constructor({
    server,
    route = [],
    mac,
    nfc,
    device,
    updateKey,
    bytecodeUs,
    ...listeners
  }: RoutedBoardOptions) {
    const board = (this.board = new VirtualBoard({
      device,
      macAddress: mac,
      seed: mac?.join(),
      // A real server remembers nonces, and would take a second run for a replay of the first.
      random: server || route.length > 0 ? randomBytes : undefined,
      parts: { rc522: nfc === "rc522" },
      updateKey,
      bytecodeUs,
      onEvent: listeners.onEvent,
    }));
    this.routes = new RealRoutes({
      lan: board.hardware.lan,
      routes: server ? [{ virtual: FACTORY_SERVER, real: server.real }, ...route] : route,
      isOpenOnReader: (port) => board.hardware.ethernet.isAwaiting(port),
      onProblem: listeners.onProblem,
    });
  }

  /** Call it once, when the board will run no more. */
  close(): void {
    this.routes.close();
    const { image } = this.board.hardware.sdCard;
    if (image instanceof FileImage) image.close();
  }
}
