// The one table of commands. The parser, the settings, the console and `perigee check` all read it.
import { Factory } from "../factory";
import { CARD_ACTIONS, CARD_SETTINGS } from "./card-commands";
import { type Controls, define, type Definition } from "./definition";
import { EXTENSION_ACTIONS, EXTENSION_SETTINGS } from "./extensions/commands";
import { patternOf } from "./signals";
import {
  DATE_TIME,
  decimal,
  epochMsOf,
  FACTORY_PAGE,
  GATEWAY_ADDRESS,
  hex,
  HOST_ADDRESS,
  HOST_NAME,
  NETMASK,
  NO_VALUE,
  PAGE_NAME,
  type Value,
} from "./syntax";

export const PAGE_EXTENSIONS = Object.freeze(["php", "asp", "cfm", "pl", "htm", "html", "aspx", "jsp"]);

const FLAG = decimal(0, 1);
const MILLISECONDS = decimal(0, 99_999_999);
const applyDoor = (controls: Controls): void => controls.door.applySettings();
const applyRestingLeds = (controls: Controls): void => controls.applyRestingLeds();
const applyNetwork = (controls: Controls): void => controls.applyNetwork();

const SETTINGS = {
  RLY: define({ syntax: FLAG, factory: 0, summary: "1 lets GRNT switch the relay", apply: applyDoor }),
  DEFRLY: define({
    syntax: FLAG,
    factory: Factory.DEFRLY,
    summary: "1: the coil is off at rest and on for a grant; 0: the reverse",
    apply: applyDoor,
  }),
  LDEF: define({
    syntax: hex(2, 1),
    factory: "00",
    mayBeTemporary: true,
    isForTheDoor: true,
    summary: "The LEDs at rest: bit 0 red, 1 amber, 2 green. LDEF=XX,1 lasts until a restart",
    apply: applyRestingLeds,
  }),
  SIL: define({ syntax: FLAG, factory: Factory.SIL, summary: "1 silences the firmware's own signals" }),
  CCAL: define({
    syntax: decimal(-99_999_999, 99_999_999),
    factory: 0,
    isVolatile: true,
    summary: "Adds a second to the clock every so many seconds, or drops one if negative; 0 is off",
    apply: ({ clock }, periodSeconds) => clock.calibrate(periodSeconds),
  }),
  PBKT: define({
    syntax: MILLISECONDS,
    factory: 2000,
    isVolatile: true,
    summary: "Milliseconds before the same card is reported again",
    apply: (controls) => controls.taps.applySettings(),
  }),
  SID: define({ syntax: hex(8, 1), factory: "", isVolatile: true, summary: "The session ID sent as sid" }),
  MD5: define({
    syntax: hex(16),
    factory: "0000000000000000",
    isSecret: true,
    summary: "The key behind md5, RBT and BLREQ",
  }),
  COUT: define({ syntax: FLAG, factory: 0, isVolatile: true, summary: "1 reports a card's removal" }),
  CO_INPUTS: define({
    syntax: FLAG,
    factory: 0,
    isVolatile: true,
    summary: "1 adds the inputs to CO and COUT",
  }),
  HB: define({
    syntax: decimal(0, 999_999),
    factory: 30,
    summary: "Seconds between heartbeats; 0 is off",
    apply: (controls) => controls.applyHeartbeat(),
  }),
  HRTM: define({
    syntax: decimal(0, 999, 5),
    factory: 6,
    summary: "Seconds allowed for a request and its reply",
  }),
  HRTR: define({
    syntax: decimal(0, 999, 2),
    factory: 3,
    summary: "Tries for a tap, and failures in a row before the server counts as lost",
  }),
  OFLE: define({
    syntax: FLAG,
    factory: 0,
    summary: "1 keeps failed taps on the SD card, and lets the reader go offline",
    apply: ({ offline }) => offline.applySettings(),
  }),
  OFUI: define({
    syntax: hex(6),
    factory: "410164",
    summary: "The pattern, as for UI, that says that a tap is in the log",
  }),
  LOFL: define({
    syntax: hex(2, 1),
    factory: "00",
    alias: "LOFFL",
    summary: "The LEDs at rest while offline",
    apply: applyRestingLeds,
  }),
};

const ACTIONS = {
  GRNT: define({
    syntax: decimal(0, 99),
    isForTheDoor: true,
    summary: "Opens the door and lights amber for so many seconds; 0 relocks",
    apply: ({ door }, seconds) => door.grant(seconds),
  }),
  DENY: define({
    syntax: NO_VALUE,
    isForTheDoor: true,
    summary: "Relocks the door at once, and beats a GRNT in the same reply",
    apply: ({ door }) => door.relock(),
  }),
  UI: define({
    syntax: hex(6),
    isForTheDoor: true,
    summary: "Plays a pattern: bitmap, cycles, interval in milliseconds",
    apply({ indicators }, digits) {
      indicators.play(patternOf(digits));
      indicators.endOverride();
    },
  }),
  LED: define({
    syntax: FLAG,
    isForTheDoor: true,
    summary: "Switches amber, and suspends LDEF until the next UI or restart",
    apply: ({ indicators }, on) => indicators.overrideAmber(on === 1),
  }),
  LED1: define({
    syntax: MILLISECONDS,
    isForTheDoor: true,
    summary: "Lights red for so many milliseconds",
    apply: ({ indicators }, ms) => indicators.lightLed(1, ms),
  }),
  LED2: define({
    syntax: MILLISECONDS,
    isForTheDoor: true,
    summary: "Lights amber for so many milliseconds",
    apply: ({ indicators }, ms) => indicators.lightLed(2, ms),
  }),
  LED3: define({
    syntax: MILLISECONDS,
    isForTheDoor: true,
    summary: "Lights green for so many milliseconds",
    apply: ({ indicators }, ms) => indicators.lightLed(3, ms),
  }),
  BEEP: define({
    syntax: FLAG,
    isForTheDoor: true,
    summary: "1 beeps for 100 ms, 0 for 500 ms",
    apply: ({ indicators }, isShort) => indicators.beep(isShort ? 100 : 500),
  }),
  CK: define({
    syntax: DATE_TIME,
    summary: "Sets the clock",
    apply: ({ clock }, dateTime) => clock.set(epochMsOf(dateTime)),
  }),
  RBM: define({
    syntax: FLAG,
    needsPing: true,
    summary: "In a ping's reply, 1 brings the reader online and replays the log; 0 stops a replay",
    apply: ({ offline }, isWanted) => offline.replay(isWanted === 1),
  }),
};

const NETWORK_SETTINGS = {
  DHCP: define({ syntax: FLAG, factory: 0, summary: "1 takes the addresses from DHCP", apply: applyNetwork }),
  IP: define({
    syntax: HOST_ADDRESS,
    factory: Factory.IP,
    summary: "The reader's address",
    apply: applyNetwork,
  }),
  NM: define({ syntax: NETMASK, factory: Factory.NM, summary: "The netmask", apply: applyNetwork }),
  GW: define({
    syntax: GATEWAY_ADDRESS,
    factory: Factory.GW,
    summary: "The gateway",
    apply: applyNetwork,
  }),
  WS: define({
    syntax: HOST_ADDRESS,
    factory: Factory.WS,
    summary: "The web server's address",
    apply: applyNetwork,
  }),
  PT: define({ syntax: decimal(1, 65_535), factory: 80, alias: "P", summary: "The web server's port" }),
  WN: define({
    syntax: HOST_NAME,
    factory: Factory.WN,
    summary: "The Host header; empty sends none",
    apply: applyNetwork,
  }),
  DNS: define({
    syntax: FLAG,
    factory: Factory.DNS,
    summary: "1 finds the server by looking WN up",
    apply: applyNetwork,
  }),
  NS: define({
    syntax: HOST_ADDRESS,
    factory: Factory.NS,
    summary: "The name server, unless DHCP gives one",
    apply: applyNetwork,
  }),
  UDP: define({
    syntax: FLAG,
    factory: 0,
    summary: "1 selects UDP messages mode, which only the console or DEF jumper leaves",
    apply: ({ offline }) => offline.applySettings(),
  }),
  UDPPT: define({
    syntax: decimal(1, 65_535),
    factory: 6320,
    summary: "The server's port in UDP messages mode",
  }),
  ROOT: define({ syntax: PAGE_NAME, factory: FACTORY_PAGE, summary: "The page's name" }),
  EXT: define({
    syntax: decimal(0, PAGE_EXTENSIONS.length - 1),
    factory: 0,
    summary: `The page's extension: ${PAGE_EXTENSIONS.map((extension, index) => `${index} ${extension}`).join(", ")}`,
  }),
  RTR: define({
    syntax: decimal(0, 65_535, 500),
    factory: Factory.RTR,
    summary: "Milliseconds before ARP or TCP sends again; the W5500 stops at 6553",
    apply: applyNetwork,
  }),
  RCR: define({
    syntax: decimal(0, 99, 2),
    factory: Factory.RCR,
    summary: "How often ARP or TCP sends again",
    apply: applyNetwork,
  }),
};

const RESTARTS = {
  RBT: define({
    syntax: hex(32),
    isSecret: true,
    needsProof: true,
    summary: "Restarts the reader, given the MD5 of a ping's rn and the key",
    apply: (controls) => controls.restart(),
  }),
  BLREQ: define({
    syntax: hex(32),
    isSecret: true,
    needsProof: true,
    summary: "As RBT, but restarts into bootloader mode",
    apply: (controls) => controls.restart(true),
  }),
};

type ValuesOf<Table> = {
  readonly [Name in keyof Table]: Table[Name] extends Definition<infer T> ? T : never;
};
export type SettingValues = ValuesOf<
  typeof SETTINGS & typeof CARD_SETTINGS & typeof EXTENSION_SETTINGS & typeof NETWORK_SETTINGS
>;

export interface Command extends Definition<Value> {
  readonly name: string;
  /** A reply's commands are applied in this order, however it lists them. */
  readonly order: number;
}

export const COMMANDS: readonly Command[] = Object.freeze(
  Object.entries({
    ...SETTINGS,
    ...CARD_SETTINGS,
    ...EXTENSION_SETTINGS,
    ...ACTIONS,
    ...CARD_ACTIONS,
    ...EXTENSION_ACTIONS,
    ...NETWORK_SETTINGS,
    ...RESTARTS,
  }).map(([name, definition], order) => Object.freeze({ ...(definition as Definition<Value>), name, order })),
);

// A Map, because looking up a stranger's text as a property name would cost XS memory for good.
const BY_NAME = new Map(
  COMMANDS.flatMap((command) =>
    [command.name, command.alias ?? command.name].map((name) => [name, command] as const),
  ),
);

export function commandNamed(name: string): Command | undefined {
  return BY_NAME.get(name.toUpperCase());
}

/** MKEY stands for two settings, and its value's first letter says which. */
export function commandFor(name: string, valueText: string): Command | undefined {
  const command = commandNamed(name);
  return command?.name === "MKEY_A" && valueText[0]?.toUpperCase() === "B" ? BY_NAME.get("MKEY_B") : command;
}

const NETWORK_NAMES = Object.freeze(Object.keys(NETWORK_SETTINGS));

export function isNetworkSetting(command: Command): boolean {
  return NETWORK_NAMES.includes(command.name);
}

export function isPersistent(command: Command): boolean {
  return command.factory !== undefined && !command.isVolatile;
}
