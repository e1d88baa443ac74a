// The baseline: the firmware's own PN532 driver, polled from script at esp-rfid's cadence.
// This is the source of a module that stands in for drivers/card-watcher inside XS.
module.exports = `
import { hexOf } from "../protocol/text";

const ANSWER_MS = 25;
const PAUSE_MS = 50;
const MS_PER_TRY = 5;

export class CardWatcher {
  #options;
  constructor(options) { this.#options = options; }
  announceResting() {}
  async start() {
    const { chip, timers, onArrival, onRemoval } = this.#options;
    await chip.setUp();
    await chip.command(0x32, [0x05, 0xff, 0x01, ANSWER_MS / MS_PER_TRY - 1]);
    for (;;) {
      const reply = await chip.command(0x4a, [1, 0]);
      if (reply[0] === 1) {
        const uid = hexOf(reply.subarray(6, 6 + reply[5]));
        onArrival(uid);
        onRemoval(uid);
      }
      await timers.sleep(PAUSE_MS - 1);
    }
  }
}
`;
