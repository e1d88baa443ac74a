// The command table's entries for what the original reader lacks. Each is off until a server or the console sets it.
import { type Controls, define } from "../definition";
import { decimal, hex, NO_VALUE, type Value } from "../syntax";
import { ENVELOPE, LISTED_CARD, SIGNING_KEY, UID } from "./syntax";

const FLAG = decimal(0, 1);
const INPUT = decimal(0, 2);
const LIST_NUMBER = decimal(0, 0xffffffff);
const POSITIVE_LIST_NUMBER = decimal(1, 0xffffffff);

const apply = ({ extensions }: Controls): void => extensions.applySettings();
const addEntry = ({ extensions }: Controls, value: string): void => extensions.listSync.addEntry(value);

function conflict(valueOf: (name: string) => Value | undefined): string | undefined {
  const isShared = valueOf("EXIT_IN") !== 0 && valueOf("EXIT_IN") === valueOf("DOOR_IN");
  return isShared ? "the exit button and the door contact cannot share an input" : undefined;
}

export const EXTENSION_SETTINGS = Object.freeze({
  SKEY: define({
    syntax: SIGNING_KEY,
    factory: "",
    isSecret: true,
    summary: "The key that signs requests and replies, from when it has been stored; empty is off",
    apply,
  }),
  SEQ: define({ syntax: FLAG, factory: 0, summary: "1 numbers each tap, as seq in its CO and CB" }),
  HEALTH: define({ syntax: FLAG, factory: 0, summary: "1 adds the reader's health to each heartbeat" }),
  PROBE: define({
    syntax: decimal(0, 86_400),
    factory: 0,
    summary: "Seconds between tries to come online and replay the log without a ping; 0 is off",
    apply,
  }),
  NTRIAL: define({
    syntax: decimal(0, 3600),
    factory: 0,
    summary: "Seconds in which the server must be reached after a network change, or it is undone; 0 is off",
    apply,
  }),
  OFGRNT: define({
    syntax: decimal(0, 99),
    factory: 0,
    summary: "Seconds for which a listed card opens the door while the server cannot be reached; 0 is off",
    apply,
  }),
  OFDENY: define({
    syntax: hex(6),
    factory: "A00264",
    summary: "The pattern that takes OFUI's place for a card that the allow-list refuses",
  }),
  EXIT_IN: define({
    syntax: INPUT,
    factory: 0,
    summary: "The exit button's input; 0 is off",
    conflict,
    apply,
  }),
  EXIT_LV: define({ syntax: FLAG, factory: 0, summary: "That input's level while the button is pressed" }),
  EXIT_T: define({
    syntax: decimal(1, 99),
    factory: 5,
    summary: "Seconds for which the button opens the door",
  }),
  DOOR_IN: define({
    syntax: INPUT,
    factory: 0,
    summary: "The door contact's input; 0 is off",
    conflict,
    apply,
  }),
  DOOR_LV: define({
    syntax: FLAG,
    factory: 0,
    summary: "That input's level while the door is closed",
    apply,
  }),
  DOOR_T: define({
    syntax: decimal(0, 86_400),
    factory: 30,
    summary: "Seconds before an open door is reported as held; 0 never",
    apply,
  }),
});

export const EXTENSION_ACTIONS = Object.freeze({
  SIG: define({
    syntax: hex(64),
    isSecret: true,
    summary: "As the block's first line, signs the rest of it; ignored without SKEY",
  }),
  ENC: define({
    syntax: ENVELOPE,
    isSecret: true,
    isRepeatable: true,
    needsSignature: true,
    summary: "Any other command, encrypted, in a signed reply",
  }),
  LS_VER: define({
    syntax: LIST_NUMBER,
    summary:
      "The version of the server's allow-list, which the reader fetches if its own differs; 0 discards it",
    apply: ({ extensions }, version) => extensions.listSync.announce(version),
  }),
  LS_ALL: define({
    syntax: NO_VALUE,
    needsPage: true,
    summary: "On the first page, says that the whole list follows, and not changes",
    apply: ({ extensions }) => extensions.listSync.markWhole(),
  }),
  LS_ADD: define({
    syntax: LISTED_CARD,
    isRepeatable: true,
    needsPage: true,
    summary: "Lists a card, or replaces its entry: UID, expiry, digest of its data",
    apply: addEntry,
  }),
  LS_DROP: define({
    syntax: UID,
    isRepeatable: true,
    needsPage: true,
    summary: "Takes a card off the list",
    apply: addEntry,
  }),
  LS_NEXT: define({
    syntax: POSITIVE_LIST_NUMBER,
    needsPage: true,
    summary: "Another page follows; the reader sends this number back as after",
    apply: ({ extensions }, after) => extensions.listSync.endPage({ after }),
  }),
  LS_END: define({
    syntax: POSITIVE_LIST_NUMBER,
    needsPage: true,
    summary: "This is the last page, and brings the list to this version",
    apply: ({ extensions }, version) => extensions.listSync.endPage({ version }),
  }),
});
