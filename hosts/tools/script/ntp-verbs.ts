// The lines that steer the virtual LAN's time server.
import { InputError } from "../../sim/errors";
import { NTP_MODES } from "../../sim/models/lan/ntp-server";
import { choice, durationMsIn, lanVerb, type Verb } from "./verb";

const LONGEST_STEP_MS = durationMsIn("36500d");

export const NTP_VERBS: Verb[] = [
  choice("ntp", [...NTP_MODES], "the time server, and how it fails", (board, mode) => {
    board.hardware.lan.ntp.mode = mode;
  }),
  lanVerb("ntp time 2026-10-25 00:59:00", "set its clock, in UTC", /^time (\S+) (\S+)$/, (date, time) => {
    const text = `${date}T${time}.000Z`;
    const utcMs = Date.parse(text);
    if (new Date(utcMs).toJSON() !== text) throw new InputError("the time is YYYY-MM-DD HH:MM:SS");
    return ({ ntp }) => (ntp.utcMs = utcMs);
  }),
  lanVerb("ntp step -2h", "move its clock back, or forward", /^step ([+-]?)(.+)$/, (sign, text) => {
    const stepMs = durationMsIn(text);
    if (!(stepMs <= LONGEST_STEP_MS))
      throw new InputError("a step is a time such as 90s or -2h, up to 36500d");
    return ({ ntp }) => (ntp.utcMs += sign === "-" ? -stepMs : stepMs);
  }),
  lanVerb(
    "ntp drift -50ppm",
    "how fast it gains on the reader's crystal",
    /^drift ([+-]?\d{1,4}) ?ppm$/,
    (text) => {
      return ({ ntp }) => ntp.gain(Number(text));
    },
  ),
];
