// The drawing, its readouts, and the board's switches.
import { all, byId, setText } from "./dom.js";
import { act } from "./link.js";
import type { BoardView, View } from "./messages.js";

const LEDS = ["red", "amber", "green"] as const;
const DRAWN = [...LEDS, "beeper", "unlocked", "powered", "cable", "link", "sd"] as const;
const LONGEST_DRAWN_UID = 14;

const switches = all("[data-part]");
const jumpers = all<HTMLInputElement>("[name=jumper]");
const play = (line = ""): void => void act({ do: "line", line });

export function wireBoard(): void {
  for (const button of all("[data-line]")) button.onclick = () => play(button.dataset.line);
  for (const button of switches)
    button.onclick = () => play(button.ariaChecked === "true" ? button.dataset.off : button.dataset.on);
  for (const radio of jumpers) radio.onchange = () => play(`jumper ${radio.value}`);
}

export function showBoard({ board, settings }: View): void {
  const { classList } = byId("drawing");
  for (const part of DRAWN) classList.toggle(`is-${part}`, board[part]);
  const uid = board.field.at(-1);
  classList.toggle("has-card", uid !== undefined);
  if (uid)
    setText(byId("held-uid"), uid.length > LONGEST_DRAWN_UID ? `${uid.slice(0, LONGEST_DRAWN_UID)}…` : uid);

  const lit = LEDS.filter((name) => board[name]).join(", ") || "off";
  setText(byId("door"), board.unlocked ? "Unlocked" : "Locked");
  // The factory's RLY=0 is the usual reason for a GRNT that opens nothing.
  const isDisabled = settings.some(({ name, value }) => name === "RLY" && value === "0");
  setText(byId("relay"), (board.relay ? "On" : "Off") + (isDisabled ? " (RLY=0)" : ""));
  setText(byId("leds"), lit[0].toUpperCase() + lit.slice(1));
  setText(byId("beeper"), board.beeper ? "Sounding" : "Silent");

  for (const button of switches) button.ariaChecked = String(board[button.dataset.part as keyof BoardView]);
  // Only on a change, or an update that is on its way would undo the user's choice.
  const group = byId("jumpers");
  if (group.dataset.fitted !== board.jumper)
    for (const radio of jumpers) radio.checked = radio.value === board.jumper;
  group.dataset.fitted = board.jumper;
}
