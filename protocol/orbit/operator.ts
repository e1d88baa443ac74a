import { macTextOf } from "../text";
import { commandNamed, COMMANDS } from "./commands";
import { describeInstruction, lifetimeOf, showValue } from "./describe";
import type { Devices } from "./devices";
import { InstructionSet, parseLine } from "./instructions";
import type { Reader } from "./reader";
import { dateTimeOf } from "./syntax";
import { FIRMWARE_VERSION } from "../version";

/** What someone at the serial console can see and do. Each call returns the lines of its answer. */
export class Operator {
  readonly #reader: Reader;
  readonly #devices: Devices;

  constructor(reader: Reader, devices: Devices) {
    this.#reader = reader;
    this.#devices = devices;
  }

  execute(line: string): string[] {
    const parsed = parseLine(line);
    if (!("command" in parsed)) return [`skipped ${parsed.name}: ${parsed.reason}; try help`];
    const instructions = new InstructionSet();
    instructions.add(parsed);
    const objection = instructions.objection(parsed, {
      isPrompted: true,
      settings: this.#reader.settings.values,
    });
    if (objection) return [`skipped ${parsed.command.name}: ${objection}; try help`];
    this.#reader.obey(parsed);
    const isOnTrial = this.#reader.extensions.trial?.includes(parsed.command);
    return [
      `ok ${isOnTrial ? `${showValue(parsed.command, parsed.value)} (on trial)` : describeInstruction(parsed)}`,
    ];
  }

  settings(): string[] {
    const settings = COMMANDS.filter((command) => command.factory !== undefined);
    return settings.map((command) => showValue(command, this.#reader.settings.get(command)));
  }

  status(): string[] {
    const { settings, server, door, clock, addressing, offline } = this.#reader;
    const { network, cards, inputs, timers, macAddress, tapLog } = this.#devices;
    const { address, server: serverAddress } = addressing.current;
    return [
      `firmware: Perigee ${FIRMWARE_VERSION}, up ${Math.floor(timers.now() / 1000)} s`,
      `network: ${address}, ${macTextOf(macAddress)}, ${network.status}`,
      `addresses: ${addressing.status}`,
      `server: ${serverAddress}:${settings.values.PT}, ${server.status}`,
      `log: ${offline.status}, ${tapLog.status}`,
      `NFC chip: ${cards.status}`,
      `door: ${door.isOpen ? "open" : "locked"}`,
      `inputs: ${inputs.levels() & 1} ${inputs.levels() >> 1}`,
      `clock: ${dateTimeOf(clock.epochMsAt(timers.now()))}${clock.isSet ? "" : ", not set"}`,
      `settings: ${settings.status}`,
      ...this.#reader.extensions.status,
    ];
  }

  help(name?: string): string[] {
    const command = name === undefined ? undefined : commandNamed(name);
    if (!command) return [`commands: ${COMMANDS.map((each) => each.name).join(" ")}`];
    const lifetime = lifetimeOf({ command, isTemporary: false });
    return [`${command.name} (${lifetime}): ${command.summary}`, `It takes ${command.syntax.takes}`];
  }

  restart(): string[] {
    this.#reader.restart();
    return ["ok restarting"];
  }

  factoryReset(): string[] {
    this.#reader.restoreFactory();
    return ["ok restoring the factory settings, then restarting"];
  }
}
