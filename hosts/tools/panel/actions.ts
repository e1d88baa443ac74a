// All that the page may do to the board. Nothing here takes a path.
import { z } from "zod";
import type { VirtualBoard } from "../../sim/board/virtual-board";
import { InputError } from "../../sim/errors";
import { parseLine } from "../script/language";
import type { Action } from "./page/messages";
import type { Wallet } from "./wallet";

const SCRIPT_LINES =
  /^(remove|power (on|off)|(cable|sd) (in|out)|input [12] (low|high)|jumper (bl|def|dhcp|none)|ping (icmp|tcp))$/;

const SHORT_TEXT = z.string().max(64);
const ACTION: z.ZodType<Action> = z.union([
  z.strictObject({ do: z.literal("add"), type: SHORT_TEXT, uid: SHORT_TEXT }),
  z.strictObject({ do: z.enum(["tap", "hold", "release", "forget"]), uid: SHORT_TEXT }),
  z.strictObject({ do: z.literal("line"), line: z.string().regex(SCRIPT_LINES) }),
  z.strictObject({ do: z.literal("console"), text: z.string() }),
]);

export function perform(json: unknown, board: VirtualBoard, wallet: Wallet): void {
  const { data: action } = ACTION.safeParse(json);
  if (!action) throw new InputError("the panel has no such action");
  switch (action.do) {
    case "add":
      return wallet.add(action);
    case "line":
      for (const step of parseLine(action.line)) if (typeof step !== "number") step(board);
      return;
    case "console":
      if (!board.isPowered) throw new InputError("the reader has no power");
      if (/[^ -~]/.test(action.text)) throw new InputError("the console takes one line of plain ASCII");
      return board.typeLine(action.text);
    default:
      return wallet[action.do](action.uid);
  }
}
