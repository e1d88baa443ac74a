import { type RandomSource, seededRandom } from "../../random";
import type { IsoDepBehaviour } from "./iso-dep-card";
import { randomUid, TypeACard, type TypeAIdentity } from "./type-a-card";

/** Has a new UID each time that it is held to a reader. The UID that it is given only seeds them. */
export class Phone extends TypeACard {
  readonly #random: RandomSource;

  constructor(identity: TypeAIdentity, isoDep: IsoDepBehaviour) {
    super(identity, { isoDep });
    this.#random = seededRandom(`phone ${identity.uid.join()}`);
  }

  override enterField(): void {
    this.uid = randomUid(this.#random);
  }
}
