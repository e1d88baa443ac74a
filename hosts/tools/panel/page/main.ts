import { showBoard, wireBoard } from "./board.js";
import { showCards, showCardTypes, wireCards } from "./cards.js";
import { follow } from "./link.js";
import type { View } from "./messages.js";
import { sound, wireSound, wireTabs, wireTheme } from "./preferences.js";
import { showConsole, showSettings, showStatus, wireSettings } from "./settings.js";
import { showTraffic } from "./traffic.js";

for (const wire of [wireTheme, wireSound, wireTabs, wireBoard, wireCards, wireSettings]) wire();

// The first update is a whole one.
const view = {} as View;

follow(
  (update) => {
    Object.assign(view, update);
    if (update.board ?? update.settings) showBoard(view);
    if (update.board ?? update.cards) showCards(view.cards, view.board.field);
    if (update.cardTypes) showCardTypes(update.cardTypes);
    if (update.settings) showSettings(update.settings);
    if (update.status) showStatus(update.status);
    if (update.console) showConsole(update.console);
    showTraffic(update);
    sound(view.board.beeper);
  },
  () => sound(false),
);
