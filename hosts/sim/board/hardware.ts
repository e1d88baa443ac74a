import { I2cBus } from "../models/buses/i2c-bus";
import { Line, OutputPin } from "../models/buses/pins";
import { SpiBus } from "../models/buses/spi-bus";
import { Field } from "../models/cards/field";
import { Ds3231Model } from "../models/chips/ds3231";
import { EepromModel, type EepromSize, SIZE_24LC256 } from "../models/chips/eeprom";
import { NorFlashModel } from "../models/chips/nor-flash";
import { Pn532Model } from "../models/chips/pn532/pn532";
import { Rc522Model } from "../models/chips/rc522/rc522";
import { UpdateSlotsModel } from "../models/chips/update-slots";
import { W5500Model } from "../models/chips/w5500/w5500";
import type { BoardClock } from "../clock";
import type { InputName, OptionalPart, OutputName } from "../../../drivers/native/natives";
import { Lan } from "../models/lan/lan";
import { seededRandom } from "../random";
import { SdCardModel } from "../models/sd/card";
import type { Observe } from "../trace";
import { loadProgram } from "../updates/program";

export type Jumper = "bl" | "def" | "dhcp" | "none";
export type Parts = Record<OptionalPart, boolean>;

// As in hosts/esp32/partitions.csv.
const LIST_SECTORS = 224;

const USUAL_PARTS: Parts = {
  ...{ relay: true, red: true, amber: true, green: true, buzzer: true, input1: true, input2: true },
  sdCard: true,
  eeprom: true,
  clockChip: false,
  activeLowRelay: false,
  rc522: false,
  nfcReset: true,
  nfcInterrupt: true,
  ethernetReset: true,
  ethernetInterrupt: true,
};

export interface HardwareOptions {
  parts?: Partial<Parts>;
  eepromSize?: EepromSize;
  seed?: string | number;
}

/** Everything on the board but the processor, wired up. It outlives resets and power cuts. */
export class Hardware {
  readonly parts: Parts;
  readonly outputs: Record<OutputName, OutputPin>;
  readonly inputs: Record<InputName, Line>;
  readonly buzzer = new Line(0);
  readonly spi = { nfc: new SpiBus(), ethernet: new SpiBus() };
  readonly i2c: I2cBus;
  readonly field: Field;
  readonly lan: Lan;
  readonly nfc: Pn532Model | Rc522Model;
  readonly ethernet: W5500Model;
  readonly eeprom: EepromModel;
  readonly flash: NorFlashModel;
  readonly listFlash: NorFlashModel;
  readonly updateSlots: UpdateSlotsModel;
  readonly clockChip: Ds3231Model;
  readonly sdCard: SdCardModel;
  jumper: Jumper = "none";
  isBuzzerLow = false;

  constructor(clock: BoardClock, observe: Observe, options: HardwareOptions) {
    const random = seededRandom(`hardware ${options.seed}`);
    const parts = (this.parts = { ...USUAL_PARTS, ...options.parts });
    const relayAtRest = parts.activeLowRelay ? 1 : 0;
    const outputs = (this.outputs = {
      relay: new OutputPin("relay", relayAtRest),
      red: new OutputPin("red LED", 0),
      amber: new OutputPin("amber LED", 0),
      green: new OutputPin("green LED", 0),
      nfcReset: new OutputPin("NFC reset", 1),
      ethernetReset: new OutputPin("Ethernet reset", 1),
    });
    this.field = new Field(clock, observe);
    this.lan = new Lan(clock, observe);
    this.nfc = new (parts.rc522 ? Rc522Model : Pn532Model)({
      clock,
      field: this.field,
      resetPin: outputs.nfcReset.line,
    });
    this.ethernet = new W5500Model({ clock, lan: this.lan, resetPin: outputs.ethernetReset.line, random });
    this.eeprom = new EepromModel(options.eepromSize ?? SIZE_24LC256, { clock, random, observe });
    this.flash = new NorFlashModel(random);
    this.listFlash = new NorFlashModel(random, LIST_SECTORS);
    this.updateSlots = new UpdateSlotsModel(random, (program) => loadProgram(program) !== undefined);
    this.clockChip = new Ds3231Model(clock);
    this.sdCard = new SdCardModel(clock, random);
    this.i2c = new I2cBus([
      ...(parts.eeprom ? [this.eeprom] : []),
      ...(parts.clockChip ? [this.clockChip] : []),
    ]);
    this.inputs = {
      input1: new Line(1),
      input2: new Line(1),
      ethernetInterrupt: this.ethernet.interrupt,
      nfcInterrupt: this.nfc.interrupt,
    };

    outputs.relay.line.watch((level) => observe({ event: "relay", on: level !== relayAtRest }));
    this.buzzer.watch((level) =>
      observe({ event: "beeper", on: level === 1, ...(level === 1 && this.isBuzzerLow && { low: true }) }),
    );
    for (const name of ["red", "amber", "green"] as const) {
      outputs[name].line.watch((level) => observe({ event: "led", name, on: level === 1 }));
    }
  }

  /** The processor has stopped driving its pins. The chips carry on. */
  releasePins(): void {
    this.ethernet.excuseHost();
    for (const bus of Object.values(this.spi)) bus.release();
    for (const pin of Object.values(this.outputs)) pin.float();
    this.buzzer.set(0);
    this.isBuzzerLow = false;
  }

  losePower(): void {
    this.nfc.reset();
    this.ethernet.reset();
    this.eeprom.losePower();
    this.flash.losePower();
    this.listFlash.losePower();
    this.updateSlots.losePower();
    this.sdCard.losePower();
  }
}
