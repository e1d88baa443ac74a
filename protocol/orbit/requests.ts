// The requests, byte for byte as the original reader sends them.
import { bytesOfHex, hexOf, joinBytes, macTextOf } from "../text";
import { PAGE_EXTENSIONS, type SettingValues } from "./commands";
import type { Contacts, Devices } from "./devices";
import { dateTimeOf } from "./syntax";
import { BOOTLOADER_VERSION, FIRMWARE_VERSION } from "./version";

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
};
export type InputRequest = Happening & { readonly cmd: "SW" };

export interface PingRequest {
  readonly cmd: "PG";
  readonly source: string;
  readonly method: "ICMP" | "TCP";
  readonly nonce: Uint8Array;
}

export type Request = { readonly cmd: "PU" | "HB" } | CardRequest | InputRequest | PingRequest;

interface Options {
  devices: Pick<Devices, "macAddress" | "md5" | "inputs" | "sdCard" | "timers">;
  settings: SettingValues;
  clock: { epochMsAt(timerMs: number): number };
}

export class RequestComposer {
  readonly #devices: Options["devices"];
  readonly #settings: SettingValues;
  readonly #clock: Options["clock"];
  readonly #mac: string;
  #lastKey: { readonly text: string; readonly bytes: Uint8Array } | undefined;

  constructor({ devices, settings, clock }: Options) {
    this.#devices = devices;
    this.#settings = settings;
    this.#clock = clock;
    this.#mac = macTextOf(devices.macAddress);
  }

  /** `failures` is what a heartbeat reports as RE. */
  compose(request: Request, failures: number): string {
    const { ROOT, EXT, WN } = this.#settings;
    const target = `/${ROOT}.${PAGE_EXTENSIONS[EXT]}?cmd=${request.cmd}&${this.#fields(request, failures)}`;
    return `GET ${target} HTTP/1.0\r\n${WN ? `Host: ${WN}\r\n` : ""}User-Agent: ORBIT-HTTP-CLIENT\r\n\r\n`;
  }

  /** What a server must send to show that it knows the key: the MD5 of the ping's nonce, then the key. */
  proofFor(ping: PingRequest): Uint8Array {
    return this.#devices.md5(joinBytes(ping.nonce, this.#key));
  }

  #fields(request: Request, failures: number): string {
    const settings = this.#settings;
    const id = `id=${settings.IP}&`;
    const mac = `mac=${this.#mac}&`;
    const sid = `sid=${settings.SID}&`;
    switch (request.cmd) {
      case "PU":
        return `${id}${mac}ver=${FIRMWARE_VERSION}&blver=${BOOTLOADER_VERSION}&${this.#sd()}`;
      case "HB":
        return `${id}RE=${failures}&${mac}`;
      case "CO":
      case "COUT":
      case "R_APDU":
        return (
          `${id}${sid}uid=${request.uid}&ulen=${request.uid.length / 2}&${this.#stamp(request.atMs)}${mac}` +
          (request.data ? `data=${request.data}&` : "") +
          (settings.CO_INPUTS ? contactFields(request.contacts) : "")
        );
      case "SW":
        return `${sid}${this.#stamp(request.atMs)}${contactFields(request.contacts)}${id}`;
      case "PG":
        return (
          `${sid}dhcp=0&dns=0&ws=${settings.WS}&pt=${settings.PT}&gw=${settings.GW}&nm=${settings.NM}&${mac}` +
          `psrc=${request.source}&pmeth=${request.method}&relay=${settings.RLY}&${this.#sd()}` +
          `${this.#stamp(this.#devices.timers.now())}${contactFields(this.#devices.inputs.levels())}` +
          `ver=${FIRMWARE_VERSION}&${id}rn=${hexOf(request.nonce)}&`
        );
    }
  }

  #sd(): string {
    return this.#devices.sdCard?.isPresent() ? "sd=1&" : "sd=0&";
  }

  #stamp(atMs: number): string {
    const dateTime = dateTimeOf(this.#clock.epochMsAt(atMs));
    const date = dateTime.slice(0, 10).replaceAll("-", "/");
    const time = dateTime.slice(11);
    const signed = new Uint8Array(ArrayBuffer.fromString(`${date}-${time}`));
    return `date=${date}&time=${time}&md5=${hexOf(this.#devices.md5(joinBytes(this.#key, signed)))}&`;
  }

  get #key(): Uint8Array {
    const { MD5 } = this.#settings;
    if (MD5 !== this.#lastKey?.text) this.#lastKey = { text: MD5, bytes: bytesOfHex(MD5) };
    return this.#lastKey.bytes;
  }
}

function contactFields(contacts: Contacts): string {
  return `contact1=${contacts & 1}&contact2=${contacts >> 1}&`;
}
