import type { Timer } from "../../runtime";
import { messageOf } from "../../text";
import { isNetworkSetting } from "../commands";
import type { Instruction } from "../instructions";
import type { CardRequest } from "../requests";
import { Comeback } from "./comeback";
import { decisionOn } from "./decision";
import { DoorLogic } from "./door-logic";
import { ListSync } from "./list-sync";
import { NetworkTrial } from "./network-trial";
import type { Parts } from "./parts";
import { Signer } from "./signing";
import type { AllowList } from "../../access/stores";
import { TapNumbers } from "./tap-numbers";

const SEEK_KEY_EVERY_MS = 10_000;

/** Joins the extensions to the reader. Each is made when it is first turned on, since the heap is tight. */
export class Extensions {
  /** Undefined while signing is off. */
  signer: Signer | undefined;
  /** Signing is on, but the settings have lost its key or cannot be read, so no reply can be trusted. */
  isKeyMissing = false;
  /** The name of the last command that was not obeyed. */
  refused = "";
  doorLogic: DoorLogic | undefined;
  trial: NetworkTrial | undefined;
  readonly #parts: Parts;
  #numbers: TapNumbers | undefined;
  #comeback: Comeback | undefined;
  #list: AllowList | undefined;
  #listSync: ListSync | undefined;
  #nextKeySearch: Timer | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get list(): AllowList {
    return (this.#list ??= this.#parts.devices.listFlash.openList(this.signer?.keyText ?? ""));
  }

  get listSync(): ListSync {
    return (this.#listSync ??= new ListSync(this.#parts, this));
  }

  /** A line for each extension that has something to say. */
  get status(): string[] {
    const lines: string[] = [];
    if (this.signer || this.isKeyMissing)
      lines.push(`signing: ${this.signer ? "on" : "the key cannot be read"}`);
    if (this.#list || this.#parts.settings.values.OFGRNT > 0) {
      const news = this.#listSync?.status;
      lines.push(`allow-list: version ${this.list.version}${news ? `; ${news}` : ""}`);
    }
    if (this.trial?.isRunning) lines.push("trial: a network change waits for the server");
    return lines;
  }

  applySettings(): void {
    const { SKEY, PROBE, NTRIAL, EXIT_IN, DOOR_IN } = this.#parts.settings.values;
    // Before the key goes from storage, or a power cut between the two would leave it missing.
    if (SKEY === "" && this.signer) this.markKey(false);
    if (PROBE > 0 || this.#comeback) this.prober.applySettings();
    if (NTRIAL === 0) this.trial?.keep();
    if (EXIT_IN > 0 || DOOR_IN > 0) this.doorLogic ??= new DoorLogic(this.#parts);
    this.doorLogic?.applySettings();
  }

  /** A key comes into force only now, so a request signed with it shows the server that it will survive a cut. */
  applyStored(): void {
    const { settings, devices } = this.#parts;
    const keyText = settings.storedText("SKEY") ?? "";
    if (keyText !== (this.signer?.keyText ?? "")) {
      if (this.#list) this.listSync.announce(0);
      this.#list = undefined;
      this.signer = keyText ? new Signer(keyText, devices) : undefined;
      devices.log(keyText ? "a signing key is in force" : "signing is off");
    }
    if (keyText && settings.values.SKEY) this.markKey(true);
    this.isKeyMissing = !keyText && devices.listFlash.isKeyMarked;
    // A memory that read as blank may read well later.
    if (this.isKeyMissing && settings.problem === undefined)
      (this.#nextKeySearch ??= devices.timers.create(settings.sync, settings)).start(SEEK_KEY_EVERY_MS);
    if (settings.storedText("SEQ") === "1") this.#numbers ??= new TapNumbers(settings);
  }

  /** False unless it is a network change that has gone on trial. */
  putsOnTrial(instruction: Instruction): boolean {
    if (this.#parts.settings.values.NTRIAL === 0 || !isNetworkSetting(instruction.command)) return false;
    this.trial ??= new NetworkTrial(this.#parts, (name) => {
      this.refused = name;
      // The taps that the trial made fail are owed to the server, and so is a reader that it sent offline.
      this.prober.probe();
    });
    return this.trial.admit(instruction);
  }

  /** A tap is about to be queued. `isBehindFailure` says that the one ahead of it cannot get through. */
  noteTap(request: CardRequest, isBehindFailure: boolean): void {
    const { settings, offline, server, devices } = this.#parts;
    if (settings.values.SEQ === 1) request.seq = this.#numbers?.take();
    if (settings.values.OFGRNT === 0) return;
    if (offline.isOffline || (isBehindFailure && server.isFailing)) return this.decide(request);
    if (!server.isLost && devices.network.hasLink) return;
    this.decide(request);
    // This tap will not be tried, so something else must find out whether the server is back.
    if (request.decision === "granted") this.prober.probe(settings.values.PROBE > 0);
  }

  /** The server cannot be reached, so the allow-list decides, if it is on and has not yet done so. */
  decide(request: CardRequest): void {
    const { settings, door } = this.#parts;
    const seconds = settings.values.OFGRNT;
    if (seconds === 0 || request.cmd !== "CO" || request.decision) return;
    request.decision = decisionOn(request, this.list, this.#parts);
    if (request.decision === "granted") door.grant(seconds);
  }

  /** What PU or a heartbeat has beyond the original's fields. */
  fieldsFor(cmd: "PU" | "HB"): string {
    const { settings, devices } = this.#parts;
    const list = settings.values.OFGRNT > 0 ? `list=${this.list.version}&` : "";
    if (cmd === "PU" || settings.values.HEALTH === 0) return list;
    const { timers, startCause, tapLog, cards, network } = devices;
    return (
      `${list}up=${Math.floor(timers.now() / 1000)}&start=${startCause}&backlog=${tapLog.backlog}&` +
      `nfc=${cards.recoveries}&eth=${network.recoveries}&refused=${this.refused}&`
    );
  }

  /** The part of a factory reset that takes no time. */
  forgetKeyAndList(): void {
    this.markKey(false);
    this.listSync.announce(0);
  }

  /** The rest, which stalls the processor, so the door must be locked. */
  wipeList(): void {
    const { listFlash, log } = this.#parts.devices;
    try {
      listFlash.wipeList();
    } catch (error) {
      log(`cannot erase the allow-list: ${messageOf(error)}`);
    }
  }

  private get prober(): Comeback {
    return (this.#comeback ??= new Comeback(this.#parts));
  }

  private markKey(isOn: boolean): void {
    const { listFlash, log } = this.#parts.devices;
    try {
      listFlash.markKey(isOn);
    } catch (error) {
      log(`cannot note whether signing is on: ${messageOf(error)}`);
    }
  }
}
