import { Addressing, addressingFrom } from "../net/addressing";
import { answerIcmpEchoes } from "../net/icmp-echo";
import { listenForKnocks } from "../net/knock-listener";
import type { Command } from "./commands";
import type { Controls } from "./definition";
import type { Devices, Indicators, Pattern } from "./devices";
import { Door } from "./door";
import { Extensions } from "./extensions/extensions";
import type { Parts } from "./extensions/parts";
import { type Instruction, NO_NAME } from "./instructions";
import { Offline } from "./offline";
import { Outbox } from "./outbox";
import type { Reply } from "./reply";
import { type DoorEvent, type PingRequest, type Request, RequestComposer } from "./requests";
import { Server } from "./server";
import { Settings } from "./settings";
import { Signal } from "./signals";
import type { Value } from "./syntax";
import { Taps } from "./taps";
import { FIRMWARE_VERSION } from "../version";
import { WallClock } from "./wall-clock";

const PING_PORT = 6320;
const PING_PACKET = Object.freeze([0xa5, 0x05, 0xfb, 0x00, 0x00, 0xdd, 0x37]);
const NONCE_BYTES = 8;

const Wait = Object.freeze({
  // Or HRTM, if that is longer. After this the person who asked for the door has gone.
  personMs: 10_000,
  // PU says whether the SD card works, but a slow one must not hold it up.
  sdCardMs: 600,
  // The longest of the signals at power-up, which the SD card's must not run into.
  powerUpSignalMs: 1200,
  restartCheckMs: 20,
  longestRestartMs: 10_000,
});

export interface Jumpers {
  readonly restoresFactory: boolean;
  readonly forcesDhcp: boolean;
}

/** An Orbit reader: what happens at the door becomes requests, and replies become actions. */
export class Reader implements Controls, Parts {
  readonly settings: Settings;
  readonly door: Door;
  readonly clock: WallClock;
  readonly indicators: Indicators;
  readonly server: Server;
  readonly taps: Taps;
  readonly addressing: Addressing;
  readonly offline: Offline;
  readonly outbox: Outbox;
  readonly devices: Devices;
  readonly extensions = new Extensions(this);
  readonly composer: RequestComposer;
  #jumpers: Jumpers | undefined;
  #isRestarting = false;
  #restartsForUpdate = false;
  #restartsAsNew = false;

  constructor(devices: Devices) {
    const { timers, log, network, macAddress, fillRandom } = devices;
    const { extensions } = this;
    this.devices = devices;
    this.indicators = devices.indicators;
    this.settings = new Settings(devices, this);
    const settings = this.settings.values;
    this.door = new Door(devices, settings);
    this.clock = new WallClock(timers, devices.clockChip, (shiftMs) => devices.tapLog.correctTimes(shiftMs));
    const addressing = (this.addressing = new Addressing({
      ...{ network, timers, log, macAddress, fillRandom },
      onUsable: () => this.onAddressed(),
    }));
    this.composer = new RequestComposer({ devices, settings, addressing, clock: this.clock, extensions });
    this.server = new Server(this);
    this.outbox = new Outbox(this);
    this.offline = new Offline(this);
    this.taps = new Taps(devices, settings, this.outbox.cards);
  }

  get patienceMs(): number {
    return Math.max(Wait.personMs, 1000 * this.settings.values.HRTM);
  }

  async start(jumpers: Jumpers): Promise<void> {
    const { network, timers, log } = this.devices;
    if (jumpers.restoresFactory) {
      this.extensions.forgetKeyAndList();
      this.extensions.wipeList();
      this.settings.restoreFactory();
    }
    await this.settings.sync();
    log(`Perigee ${FIRMWARE_VERSION} started`);
    this.signal(jumpers.restoresFactory && this.settings.isSaved ? Signal.factoryReset : Signal.powerUp);
    this.clock.followChip();

    this.#jumpers = jumpers;
    this.applyNetwork();
    answerIcmpEchoes(network, (source) => this.reportPing(source, "ICMP"));
    const onKnock = (source: string): void => this.reportPing(source, "TCP");
    listenForKnocks({ network, timers, port: PING_PORT, knock: PING_PACKET, onKnock });
    void this.announce();
  }

  noteInputChange(): void {
    this.reportInputs(this.extensions.doorLogic?.noteChange(this.devices.inputs.levels()));
  }

  reportInputs(event?: DoorEvent): void {
    const { timers, inputs } = this.devices;
    const request = { cmd: "SW", atMs: timers.now(), contacts: inputs.levels() } as const;
    this.outbox.inputs.add(event ? { ...request, event } : request);
  }

  obey(instruction: Instruction): void {
    if (instruction.command.factory === undefined) instruction.command.apply?.(this, instruction.value);
    else if (!this.extensions.putsOnTrial(instruction)) this.settings.set(instruction);
  }

  onSettingChanged(command: Command, value: Value): void {
    command.apply?.(this, value);
  }

  onSettingsStored(): void {
    this.extensions.applyStored();
  }

  onServerLost(): void {
    this.signal(Signal.serverLost);
  }

  onServerBack(): void {
    this.outbox.hurry();
  }

  applyHeartbeat(): void {
    this.outbox.planHeartbeat();
  }

  applyNetwork(): void {
    if (!this.#jumpers) return;
    const { values } = this.settings;
    this.addressing.configure(addressingFrom(values, values.DHCP === 1 || this.#jumpers.forcesDhcp));
  }

  applyRestingLeds(): void {
    const { LDEF, LOFL } = this.settings.values;
    this.indicators.setResting(parseInt(this.offline.isOffline ? LOFL : LDEF, 16));
  }

  signal(pattern: Pattern): void {
    if (this.settings.values.SIL === 0) this.indicators.play(pattern);
  }

  restoreFactory(): void {
    this.settings.restoreFactory();
    this.extensions.forgetKeyAndList();
    this.#restartsAsNew = true;
    this.restart();
  }

  /** Lets changed settings be tried and saved, waiting taps be sent, a CB be retired and a grant run out first, within a limit. */
  restart(isForUpdate = false): void {
    this.#restartsForUpdate ||= isForUpdate;
    if (this.#isRestarting) return;
    this.#isRestarting = true;
    const { timers, log } = this.devices;
    const deadlineMs = timers.now() + Wait.longestRestartMs;
    const check = timers.create(() => {
      const isBusy =
        this.settings.isBusy ||
        this.extensions.trial?.isRunning ||
        this.outbox.hasUnsentEvents ||
        this.offline.isReplaying ||
        this.door.isOpen;
      if (isBusy && timers.now() < deadlineMs) return check.start(Wait.restartCheckMs);
      if (this.#restartsAsNew) {
        this.door.relock();
        this.extensions.wipeList();
      }
      this.devices.restart(this.#restartsForUpdate);
    });
    log("restarting");
    this.offline.replay(false);
    check.start(Wait.restartCheckMs);
  }

  private async announce(): Promise<void> {
    const { tapLog, timers } = this.devices;
    const { values } = this.settings;
    const opening = tapLog.start();
    await Promise.race([opening, timers.sleep(Wait.sdCardMs)]);
    this.outbox.start();
    // There is no reply to ask with, so a UDP server is told how the inputs stand.
    if (values.UDP === 1) this.reportInputs();
    await opening;
    await timers.sleep(Wait.powerUpSignalMs);
    if (tapLog.hasFailed || (values.OFLE === 1 && !tapLog.isReady)) this.signal(Signal.sdCardFailed);
  }

  private onAddressed(): void {
    this.server.noteAddressed();
    this.outbox.hurry();
  }

  private reportPing(source: string, method: PingRequest["method"]): void {
    const nonce = new Uint8Array(NONCE_BYTES);
    this.devices.fillRandom(nonce);
    this.extensions.trial?.notePing(source);
    this.outbox.pings.add({ cmd: "PG", source, method, nonce });
  }

  onReply(request: Request, reply: Reply): void {
    const { timers, log } = this.devices;
    const isLate = "atMs" in request && timers.now() - request.atMs > this.patienceMs;
    // Worked out before the reply is obeyed, so with the key that the server knew.
    const proof = request.cmd === "PG" ? this.composer.proofFor(request) : undefined;
    const isForAnotherCard = "uid" in request && request.uid !== this.taps.heldUid;
    const refused = reply.carryOut(
      {
        isReplay: request.cmd === "CB",
        isPrompted: request.cmd === "PG",
        isLate,
        proof,
        isForAnotherCard,
        settings: this.settings.values,
      },
      (instruction) => this.obey(instruction),
      log,
    );
    if (refused) this.extensions.refused = refused === NO_NAME ? "-" : refused;
  }
}
