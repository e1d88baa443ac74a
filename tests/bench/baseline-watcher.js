// The baseline: the firmware's own drivers, polled from script at esp-rfid's cadence of a 25 ms wait for an answer
// and then a 50 ms pause. This is the source of a module that stands in for drivers/card-watcher inside XS.

const SEARCH = {
  // The chip's own search, with five tries of 5 ms.
  pn532: `
    const prepare = (chip) => chip.link.command(0x32, [0x05, 0xff, 0x01, 4]);
    async function search(chip) {
      const reply = await chip.link.command(0x4a, [1, 0]);
      return reply[0] === 1 ? reply.slice(6, 6 + reply[5]) : undefined;
    }`,
  // REQA and one anticollision frame, which is all that a 4-byte UID takes; the select is left out, in its favour.
  rc522: `
    const prepare = (chip) => chip.takeOver();
    async function search(chip) {
      if (!(await chip.transceive([0x26], 25, { lastBits: 7 }))) return undefined;
      return (await chip.transceive([0x93, 0x20], 25, { lastBits: 0 })) ? chip.registers.readFifo(5).slice(0, 4) : undefined;
    }`,
};

module.exports = (chip) => `
${SEARCH[chip]}

export class CardWatcher {
  #options;
  constructor(options) { this.#options = options; }
  announceResting() {}
  holdArrivals() {}
  async start() {
    const { chip, timers, onArrival, onRemoval } = this.#options;
    await chip.setUp();
    await prepare(chip);
    for (;;) {
      const uid = await search(chip);
      if (uid) {
        onArrival({ uid });
        onRemoval({ uid });
      }
      await timers.sleep(49);
    }
  }
}
`;
