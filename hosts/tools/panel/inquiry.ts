import type { VirtualBoard } from "../../sim/board/virtual-board";
import type { TraceEvent } from "../../sim/trace";
import { COMMAND_TABLE } from "../commands";
import type { SettingView, View } from "./page/messages";

// The console's complaints about these two mark off our answers from anyone else's.
const [OPENING, CLOSING] = ["PANEL_FROM", "PANEL_TO"];
// Long enough to keep out of the way of a tap and its reply.
const QUIET_MS = 250;
const LONGEST_STALE_MS = 2000;
// A question is lost if the serial port's buffer is full.
const LONGEST_ANSWER_MS = 10_000;
// These change with no event to say so, or are drawn already.
const UNSHOWN_STATUS = ["clock", "door", "inputs"];
// A firmware from another release may have settings that this one lacks.
const OTHERS = "Others";
const SUBJECTS = [...COMMAND_TABLE.bySubject().keys(), OTHERS];
const QUIET_EVENTS = ["led", "beeper", "eeprom"];

/** Learns the settings and status in force as a person would, by asking at the serial console, which shows no key. */
export class Inquiry {
  settings: View["settings"] = [];
  status: View["status"] = [];
  readonly #board: VirtualBoard;
  #askedAtMs: number | undefined;
  #answer: string[] | undefined;
  #stale: { sinceMs: number; lastMs: number } | undefined;

  constructor(board: VirtualBoard) {
    this.#board = board;
  }

  /** Give it every event. Returns true for one that answers its own question. */
  absorb(event: TraceEvent): boolean {
    if (event.event === "console" && this.#askedAtMs !== undefined && this.#hear(event.text)) return true;
    if (event.event === "boot") this.#stopAsking();
    if (!QUIET_EVENTS.includes(event.event)) this.markStale();
    return false;
  }

  markStale(): void {
    const { nowMs } = this.#board;
    this.#stale = { sinceMs: this.#stale?.sinceMs ?? nowMs, lastMs: nowMs };
  }

  askIfStale(): void {
    const { nowMs, isPowered } = this.#board;
    if (nowMs - (this.#askedAtMs ?? nowMs) > LONGEST_ANSWER_MS) this.#stopAsking();
    if (!this.#stale || this.#askedAtMs !== undefined || !isPowered) return;
    if (nowMs - this.#stale.lastMs < QUIET_MS && nowMs - this.#stale.sinceMs < LONGEST_STALE_MS) return;
    this.#stale = undefined;
    this.#askedAtMs = nowMs;
    for (const line of [OPENING, "status", "show", CLOSING]) this.#board.typeLine(line);
  }

  #stopAsking(): void {
    this.#askedAtMs = this.#answer = undefined;
  }

  #hear(text: string): boolean {
    if (text.includes(OPENING)) this.#answer = [];
    else if (!this.#answer) return false;
    else if (text.includes(CLOSING)) this.#adopt(this.#answer);
    else this.#answer.push(text);
    return true;
  }

  #adopt(lines: string[]): void {
    this.#stopAsking();
    const pairs = (pattern: RegExp): [string, string][] =>
      lines.flatMap((line) => {
        const [, name, value] = pattern.exec(line) ?? [];
        return name === undefined ? [] : [[name, value]];
      });
    this.settings = pairs(/^(\w+)=(.*)$/)
      .map(([name, value]) => settingView(name, value))
      .sort((first, second) => SUBJECTS.indexOf(first.subject) - SUBJECTS.indexOf(second.subject));
    this.status = pairs(/^([\w -]+): (.*?)(?:, up \d+ s)?$/).filter(
      ([name]) => !UNSHOWN_STATUS.includes(name),
    );
  }
}

function settingView(name: string, value: string): SettingView {
  const { summary = "", isSecret, factory, group } = COMMAND_TABLE.named(name) ?? {};
  const subject = group?.subject ?? OTHERS;
  if (isSecret) return { name, subject, summary, isChanged: false };
  return { name, subject, summary, value, isChanged: value !== String(factory) };
}
