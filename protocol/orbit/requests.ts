// The requests, byte for byte as the original reader sends them.
import type { Addressing } from "../net/addressing";
import { NO_ADDRESS } from "../net/ipv4";
import { bytesOfHex, hexOf, joinBytes, macTextOf, utf8Of } from "../text";
import { PAGE_EXTENSIONS, type SettingValues } from "./commands";
import type { Contacts, Devices } from "./devices";
import type { Seal } from "./extensions/signing";
import type { Decision, TapRecord } from "../reader/tap-log";
import { BOOTLOADER_VERSION, FIRMWARE_VERSION } from "../version";

/** Something that a person did, and when, in the timers' milliseconds. */
interface Happening {
  readonly atMs: number;
  readonly contacts: Contacts;
}

export type CardRequest = Happening & {
  readonly cmd: "CO" | "COUT" | "R_APDU";
  readonly uid: string;
  /** In hex. */
  readonly data?: string;
  /** As it was last sent, so that a CB for it can match. */
  sentAs?: TapRecord;
  seq?: number;
  decision?: Decision;
};
export type DoorEvent = "exit" | "opened" | "closed" | "forced" | "held";
export type InputRequest = Happening & { readonly cmd: "SW"; readonly event?: DoorEvent };

/** An extension's own request: a heartbeat that probes, or one for a page of the allow-list. */
export type Chore = { onDone(status: number | undefined): void } & (
  { readonly cmd: "HB" } | { readonly cmd: "LS"; readonly version: number; readonly after: number }
);

export interface PingRequest {
  readonly cmd: "PG";
  readonly source: string;
  readonly method: "ICMP" | "TCP";
  readonly nonce: Uint8Array;
}

export type Request =
  | { readonly cmd: "PU" }
  | { readonly cmd: "HB" }
  | CardRequest
  | InputRequest
  | PingRequest
  | Chore
  | { readonly cmd: "CB"; readonly record: TapRecord };

interface Options {
  devices: Pick<Devices, "macAddress" | "md5" | "inputs" | "tapLog" | "timers">;
  settings: SettingValues;
  addressing: Pick<Addressing, "current" | "usesDhcp">;
  clock: { readonly isSet: boolean; epochMsAt(timerMs: number): number };
  extensions: { fieldsFor(cmd: "PU" | "HB"): string };
}

export class RequestComposer {
  readonly #devices: Options["devices"];
  readonly #settings: SettingValues;
  readonly #clock: Options["clock"];
  readonly #addressing: Options["addressing"];
  readonly #extensions: Options["extensions"];
  readonly #mac: string;
  #lastKey: { readonly text: string; readonly bytes: Uint8Array } | undefined;

  constructor({ devices, settings, addressing, clock, extensions }: Options) {
    this.#extensions = extensions;
    this.#addressing = addressing;
    this.#devices = devices;
    this.#settings = settings;
    this.#clock = clock;
    this.#mac = macTextOf(devices.macAddress);
  }

  /** `failures` is what a heartbeat reports as RE. */
  compose(request: Request, failures: number, seal: Seal | undefined): string {
    const { ROOT, EXT, WN } = this.#settings;
    let query = `cmd=${request.cmd}&${this.fields(request, failures)}`;
    // A server picks the key by the MAC address, which SW alone lacks.
    if (seal) query = seal.sign(request.cmd === "SW" ? `${query}mac=${this.#mac}&` : query);
    const target = `/${ROOT}.${PAGE_EXTENSIONS[EXT]}?${query}`;
    return `GET ${target} HTTP/1.0\r\n${WN ? `Host: ${WN}\r\n` : ""}User-Agent: ORBIT-HTTP-CLIENT\r\n\r\n`;
  }

  /** What a server must send to show that it knows the key: the MD5 of the ping's nonce, then the key. */
  proofFor(ping: PingRequest): Uint8Array {
    return this.#devices.md5(joinBytes(ping.nonce, this.key));
  }

  /** A tap that went out with its clock unset gets its true time, if that is known by now. */
  recordOf(request: CardRequest): TapRecord {
    const { sentAs, decision, atMs } = request;
    const epochMs = this.#clock.epochMsAt(atMs);
    const isCurrent = sentAs && sentAs.isClockSet === this.#clock.isSet;
    const record = isCurrent ? sentAs : this.newRecordOf(request, epochMs, stampOf(epochMs));
    return decision ? { ...record, decision } : record;
  }

  private newRecordOf({ uid, data, contacts, seq }: CardRequest, epochMs: number, stamp: string): TapRecord {
    const { SID, CO_INPUTS } = this.#settings;
    return {
      uid,
      data,
      sid: SID,
      id: this.#addressing.current.address,
      mac: this.#mac,
      contacts: CO_INPUTS ? contacts : undefined,
      epochMs,
      isClockSet: this.#clock.isSet,
      md5: this.digestOf(stamp),
      seq,
    };
  }

  private fields(request: Request, failures: number): string {
    if ("uid" in request) {
      const epochMs = this.#clock.epochMsAt(request.atMs);
      const stamp = stampOf(epochMs);
      return this.tapFields((request.sentAs = this.newRecordOf(request, epochMs, stamp)), stamp);
    }
    if (request.cmd === "CB") return this.tapFields(request.record, stampOf(request.record.epochMs));

    const { SID, DNS, PT, RLY } = this.#settings;
    const { address, server, gateway, netmask } = this.#addressing.current;
    const id = `id=${address}&`;
    const mac = `mac=${this.#mac}&`;
    const sd = this.#devices.tapLog.isReady ? "sd=1&" : "sd=0&";
    switch (request.cmd) {
      case "PU":
        return `${id}${mac}ver=${FIRMWARE_VERSION}&blver=${BOOTLOADER_VERSION}&${sd}${this.#extensions.fieldsFor("PU")}`;
      case "HB":
        return `${id}RE=${failures}&${mac}${this.#extensions.fieldsFor("HB")}`;
      case "LS":
        return `${id}${mac}list=${request.version}&after=${request.after}&`;
      case "SW":
        return (
          `sid=${SID}&${this.timeFields(stampOf(this.#clock.epochMsAt(request.atMs)))}` +
          `${contactFields(request.contacts)}${id}${request.event ? `event=${request.event}&` : ""}`
        );
      case "PG":
        return (
          `sid=${SID}&dhcp=${this.#addressing.usesDhcp ? 1 : 0}&dns=${DNS}&ws=${server}&pt=${PT}&gw=${gateway}&nm=${netmask}&${mac}` +
          `psrc=${request.source}&pmeth=${request.method}&relay=${RLY}&${sd}` +
          this.timeFields(stampOf(this.#clock.epochMsAt(this.#devices.timers.now()))) +
          `${contactFields(this.#devices.inputs.levels())}ver=${FIRMWARE_VERSION}&${id}rn=${hexOf(request.nonce)}&`
        );
    }
  }

  private tapFields(
    { id, sid, uid, md5, mac, data, contacts, seq, decision }: TapRecord,
    stamp: string,
  ): string {
    // A tap can be logged before DHCP has given an address.
    const address = id === NO_ADDRESS ? this.#addressing.current.address : id;
    return (
      `id=${address}&sid=${sid}&uid=${uid}&ulen=${uid.length / 2}&${this.timeFields(stamp, md5)}mac=${mac}&` +
      (data ? `data=${data}&` : "") +
      (contacts === undefined ? "" : contactFields(contacts)) +
      (seq === undefined ? "" : `seq=${seq}&`) +
      (decision ? `decision=${decision}&` : "")
    );
  }

  private timeFields(stamp: string, md5?: string): string {
    return `date=${stamp.replace("-", "&time=")}&md5=${md5 ?? this.digestOf(stamp)}&`;
  }

  private digestOf(stamp: string): string {
    return hexOf(this.#devices.md5(joinBytes(this.key, utf8Of(stamp))));
  }

  private get key(): Uint8Array {
    const { MD5 } = this.#settings;
    if (MD5 !== this.#lastKey?.text) this.#lastKey = { text: MD5, bytes: bytesOfHex(MD5) };
    return this.#lastKey.bytes;
  }
}

/** `YYYY/MM/DD-HH:MM:SS` */
function stampOf(epochMs: number): string {
  return new Date(epochMs).toISOString().slice(0, 19).replaceAll("-", "/").replace("T", "-");
}

function contactFields(contacts: Contacts): string {
  return `contact1=${contacts & 1}&contact2=${contacts >> 1}&`;
}
