import { Annunciators } from "./drivers/annunciators";
import type { Board } from "./drivers/board";
import { CardWatcher } from "./drivers/card-watcher";
import { Ds3231 } from "./drivers/ds3231";
import { Eeprom24lc } from "./drivers/eeprom-24lc";
import { Inputs } from "./drivers/inputs";
import { InternalFlash } from "./drivers/internal-flash";
import { Pn532 } from "./drivers/pn532/pn532";
import { Rc522 } from "./drivers/rc522/rc522";
import { Relay } from "./drivers/relay";
import { Scheduler } from "./drivers/scheduler";
import { W5500 } from "./drivers/w5500/w5500";
import type { Devices } from "./protocol/orbit/devices";
import { Operator } from "./protocol/orbit/operator";
import { Reader } from "./protocol/orbit/reader";
import { FIRMWARE_VERSION } from "./protocol/version";
import { runBootloader } from "./protocol/update/bootloader";
import { Trial } from "./protocol/update/trial";
import { BankedListFlash } from "./storage/list-flash";
import { SettingsStore } from "./storage/settings-store";
import { SdTapLog } from "./storage/tap-log";
import { SerialConsole } from "./ui/console";
import { Diagnostics } from "./ui/diagnostics";
import { LayeredIndicators } from "./ui/indicators";

/** What both modes use. */
type Basics = Pick<
  Devices,
  "timers" | "log" | "coil" | "macAddress" | "fillRandom" | "storage" | "indicators"
> & { network: W5500 };

/** Starts the reader on a host's board. A rejection is a fault, and must abort the machine. */
export default async function main(board: Board): Promise<void> {
  const coil = new Relay(board.relay);
  const timers = new Scheduler(board.time, board.watchdog);
  const diagnostics = new Diagnostics(board.log, timers);
  const { log } = diagnostics;
  const { macAddress, fillRandom, updates: slots } = board;
  const memory =
    "eeprom" in board.memory
      ? new Eeprom24lc(board.memory.eeprom, timers)
      : new InternalFlash(board.memory.flash, timers);
  const basics: Basics = {
    ...{ timers, log, coil, macAddress, fillRandom },
    network: new W5500({ ...board.ethernet, macAddress, fillRandom, timers, log }),
    storage: new SettingsStore(memory),
    indicators: new LayeredIndicators(new Annunciators(board), timers),
  };

  // The jumper counts only at power-up, and whatever ends bootloader mode leads to the application.
  const hasJumper = board.hasJumper("bl");
  const mode = slots?.bootMode() ?? (hasJumper ? "bootloader" : "application");
  slots?.setBootMode("application");
  if (!slots || mode === "application" || slots.isOnTrial())
    return startApplication(board, basics, diagnostics);
  await runBootloader({ ...basics, slots, buzzer: board.buzzer, hasJumper, version: FIRMWARE_VERSION });
  board.restart();
}

async function startApplication(board: Board, basics: Basics, diagnostics: Diagnostics): Promise<void> {
  const { timers, log, fillRandom, network } = basics;
  // What lasts takes only its own parts of the board, so that the rest leaves the heap.
  const { md5, hmacSha256, runCbc, startCause, sdCard, serial, listFlash, restart, updates: slots } = board;
  const cards = new CardWatcher({
    chip: board.nfc.chip === "pn532" ? new Pn532(board.nfc, timers) : new Rc522(board.nfc, timers),
    core: board.nfc.pollCore,
    timers,
    log,
    onArrival: (card, transceiver) => reader.taps.arrive(card, transceiver),
    onRemoval: (card) => reader.taps.leave(card),
  });
  const trial = slots?.isOnTrial()
    ? new Trial({
        slots,
        timers,
        log,
        restart,
        fault: () => reader.settings.problem ?? network.problem ?? cards.problem,
      })
    : undefined;
  const devices: Devices = {
    ...{ ...basics, cards, md5, hmacSha256, runCbc, startCause },
    listFlash: new BankedListFlash({ listFlash, hmacSha256, fillRandom }),
    tapLog: new SdTapLog({ card: sdCard, timers, log, fillRandom }),
    inputs: new Inputs({ pins: board.inputs, timers, onChange: () => reader.noteInputChange() }),
    clockChip: board.clockChip && new Ds3231(board.clockChip, log),
    restart(isForUpdate) {
      trial?.confirmIfSound();
      if (isForUpdate) slots?.setBootMode("bootloader");
      restart();
    },
  };
  const reader: Reader = new Reader(devices);

  await reader.start({ restoresFactory: board.hasJumper("def"), forcesDhcp: board.hasJumper("dhcp") });
  cards.start();
  new SerialConsole({ serial, timers, reader: new Operator(reader, devices), diagnostics });
}
