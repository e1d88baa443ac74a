import { drawFraction, type RandomSource, seededRandom } from "../../random";

export type CallAnswer = "accept" | "refuse" | "ignore";

/** What is wrong with the LAN. Chances run from 0 to 1, and the same seed makes the same choices. */
export class LanFaults {
  /** Of each packet, each way. */
  loss = 0;
  duplication = 0;
  /** Added to each packet's journey, each way. */
  delayUs = 0;
  /** Up to this much more, drawn for each packet, so that packets overtake each other. */
  jitterUs = 0;
  /** What happens to this share of the reader's connections, before any server hears of them. */
  calls: { answer: CallAnswer; share: number } = { answer: "accept", share: 1 };
  #random: RandomSource = seededRandom("lan 1");

  seed(seed: string | number): void {
    this.#random = seededRandom(`lan ${seed}`);
  }

  /** One packet's fate: the extra delay of each copy that arrives. */
  drawDelaysUs(): number[] {
    if (this.happens(this.loss)) return [];
    const drawDelay = (): number =>
      this.delayUs + (this.jitterUs > 0 ? this.jitterUs * drawFraction(this.#random) : 0);
    return this.happens(this.duplication) ? [drawDelay(), drawDelay()] : [drawDelay()];
  }

  drawCallAnswer(): CallAnswer {
    const { answer, share } = this.calls;
    return answer !== "accept" && this.happens(share) ? answer : "accept";
  }

  happens(chance: number): boolean {
    return chance > 0 && drawFraction(this.#random) < chance;
  }
}
