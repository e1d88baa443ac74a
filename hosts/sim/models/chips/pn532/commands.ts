// The PN532's command set (UM0701-02, chapter 7), as far as it is modelled.
import type { AirWork, Field } from "../../cards/field";
import { Misuse } from "../../../errors";
import { Initiator, type Reply } from "./initiator";
import { Status } from "./status";

const Command = Object.freeze({
  Diagnose: 0x00,
  GetFirmwareVersion: 0x02,
  ReadRegister: 0x06,
  WriteRegister: 0x08,
  SetParameters: 0x12,
  SAMConfiguration: 0x14,
  PowerDown: 0x16,
  RFConfiguration: 0x32,
  InDataExchange: 0x40,
  InCommunicateThru: 0x42,
  InDeselect: 0x44,
  InListPassiveTarget: 0x4a,
  InRelease: 0x52,
});
const RfItem = Object.freeze({ field: 0x01, timings: 0x02, communicationRetries: 0x04, retries: 0x05 });
const RF_ITEM_BYTES = new Map<number, number>([
  [RfItem.field, 1],
  [RfItem.timings, 3],
  [RfItem.communicationRetries, 1],
  [RfItem.retries, 3],
]);
const AUTOMATIC_RATS = 0x10;
// NAD, CID, and host frames without their preamble and postamble.
const UNMODELLED_PARAMETERS = 0x43;
const LONGEST_TIMEOUT_CODE = 0x10;

const retriesOf = (byte: number): number => (byte === 0xff ? Infinity : byte);

/** The chip's settings and its commands, from one reset to the next. */
export class Pn532Commands {
  drivesInterrupt = false;
  /** The last command was PowerDown. */
  isPoweredDown = false;
  readonly #field: Field;
  readonly #initiator: Initiator;
  #isLowVbat = true;

  constructor(field: Field) {
    this.#field = field;
    this.#initiator = new Initiator(field);
    field.switch(false);
  }

  *run(code: number, parameters: Uint8Array): AirWork<Reply> {
    if (this.#isLowVbat && code !== Command.SAMConfiguration) {
      throw new Misuse("the PN532's first command after a reset must be SAMConfiguration");
    }
    this.isPoweredDown = false;
    switch (code) {
      case Command.Diagnose:
        if (parameters[0] !== 0x00)
          throw new Misuse(`the PN532's Diagnose test ${parameters[0]} is not modelled`);
        return [...parameters];
      case Command.GetFirmwareVersion:
        return parameters.length === 0 ? [0x32, 0x01, 0x06, 0x07] : undefined;
      case Command.ReadRegister:
        return groupsOf(2, parameters)?.map(([high, low]) =>
          this.#initiator.registers.read((high << 8) | low),
        );
      case Command.WriteRegister:
        return this.#writeRegisters(parameters);
      case Command.SetParameters:
        return this.#setParameters(parameters);
      case Command.SAMConfiguration:
        return this.#configureSam(parameters);
      case Command.PowerDown:
        return this.#powerDown(parameters);
      case Command.RFConfiguration:
        return this.#configureRf(parameters);
      case Command.InDataExchange:
        return yield* this.#initiator.dataExchange(parameters);
      case Command.InCommunicateThru:
        return yield* this.#initiator.communicateThru(parameters);
      case Command.InDeselect:
        return yield* this.#initiator.deselect(parameters);
      case Command.InListPassiveTarget:
        return yield* this.#initiator.listPassiveTarget(parameters);
      case Command.InRelease:
        return yield* this.#initiator.release(parameters);
      default:
        throw new Misuse(`the PN532's command ${code.toString(16)} is not modelled`);
    }
  }

  /** The command in progress is being ended by the host. */
  abort(): void {
    this.#initiator.abortSearch();
  }

  #writeRegisters(parameters: Uint8Array): Reply {
    const writes = groupsOf(3, parameters);
    for (const [high, low, value] of writes ?? []) this.#initiator.registers.write((high << 8) | low, value);
    return writes && [];
  }

  #setParameters(parameters: Uint8Array): Reply {
    if (parameters.length !== 1) return undefined;
    const [flags] = parameters;
    if (flags & UNMODELLED_PARAMETERS)
      throw new Misuse(`the PN532's SetParameters ${flags.toString(16)} is not modelled`);
    this.#initiator.sendsRats = (flags & AUTOMATIC_RATS) !== 0;
    return [];
  }

  #configureSam([mode, , usesInterrupt = 1]: Uint8Array): Reply {
    if (mode !== 0x01) return undefined;
    this.#isLowVbat = false;
    this.drivesInterrupt = usesInterrupt === 1;
    return [];
  }

  #powerDown(parameters: Uint8Array): Reply {
    if (parameters.length < 1 || parameters.length > 2) return undefined;
    this.#initiator.standBy();
    this.isPoweredDown = true;
    return [Status.ok];
  }

  #configureRf([item, ...data]: Uint8Array): Reply {
    if (!RF_ITEM_BYTES.has(item))
      throw new Misuse(`the PN532's RFConfiguration item ${item} is not modelled`);
    if (data.length !== RF_ITEM_BYTES.get(item)) return undefined;
    const initiator = this.#initiator;
    if (item === RfItem.field) this.#field.switch((data[0] & 1) === 1);
    else if (item === RfItem.retries) initiator.activationRetries = retriesOf(data[2]);
    else if (item === RfItem.communicationRetries) initiator.plain.retries = retriesOf(data[0]);
    else if (data[2] > LONGEST_TIMEOUT_CODE) return undefined;
    else initiator.plain.timeoutUs = data[2] === 0 ? Infinity : 100 * 2 ** (data[2] - 1);
    return [];
  }
}

/** Undefined unless there are some, and all are whole. */
function groupsOf(size: number, bytes: Uint8Array): Uint8Array[] | undefined {
  if (bytes.length === 0 || bytes.length % size !== 0) return undefined;
  return Array.from({ length: bytes.length / size }, (_, index) =>
    bytes.subarray(size * index, size * (index + 1)),
  );
}
