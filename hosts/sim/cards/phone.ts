import { type RandomSource, seededRandom } from "../random";
import type { IsoDepBehaviour } from "./iso-dep-card";
import { TypeACard, type TypeAIdentity } from "./type-a-card";

// ISO 14443-3 sets this first byte aside for random UIDs.
const RANDOM_UID = 0x08;

/** Has a new UID each time that it is held to a reader. The UID that it is given only seeds them. */
export class Phone extends TypeACard {
  readonly #random: RandomSource;

  constructor(identity: TypeAIdentity, isoDep: IsoDepBehaviour) {
    super(identity, { isoDep });
    this.#random = seededRandom(`phone ${identity.uid.join()}`);
  }

  enterField(): void {
    this.uid = Uint8Array.of(RANDOM_UID, ...this.#random(3));
  }
}
