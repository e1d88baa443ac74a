import { type RandomSource, seededRandom } from "../../../random";
import type { Answer, Frame } from "../air";
import type { IsoDepBehaviour } from "../iso-dep-card";
import { randomUid, TypeACard, type TypeAIdentity } from "../type-a-card";
import type { Picc } from "./picc";

/** A DESFire as anticollision sees it. With random ID it draws a new one whenever it is powered up. */
export class DesfireCard extends TypeACard {
  readonly #picc: Picc;
  readonly #random: RandomSource;
  #isPowered = false;

  constructor(identity: TypeAIdentity, isoDep: IsoDepBehaviour, picc: Picc) {
    super(identity, { isoDep });
    this.#picc = picc;
    this.#random = seededRandom(`random ID ${identity.uid.join()}`);
  }

  override enterField(): void {
    if (!this.#isPowered && this.#picc.hasRandomId) this.uid = randomUid(this.#random);
    this.#isPowered = true;
  }

  override hear(frame: Frame): Answer | undefined {
    // The field may have been off in between.
    this.enterField();
    return super.hear(frame);
  }

  override losePower(): void {
    this.#isPowered = false;
    super.losePower();
  }
}
