import type { Addressing } from "../../net/addressing";
import type { Devices, Pattern } from "../devices";
import type { Door } from "../door";
import type { Offline } from "../offline";
import type { Outbox } from "../outbox";
import type { DoorEvent } from "../requests";
import type { Server } from "../server";
import type { Settings } from "../settings";
import type { WallClock } from "../wall-clock";

/** The reader, as the extensions see it. */
export interface Parts {
  readonly devices: Devices;
  readonly settings: Settings;
  readonly door: Door;
  readonly clock: WallClock;
  readonly addressing: Addressing;
  readonly server: Server;
  readonly outbox: Outbox;
  readonly offline: Offline;
  /** How long a person may be taken to wait at the door. */
  readonly patienceMs: number;
  reportInputs(event?: DoorEvent): void;
  signal(pattern: Pattern): void;
}
