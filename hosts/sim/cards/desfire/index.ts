import { type RandomSource, seededRandom } from "../../random";
import type { CardApplication } from "../application";
import type { DesfireDescription } from "./description";
import { Framing } from "./framing";
import { Interpreter } from "./interpreter";
import { personalise } from "./personalise";

export { type DesfireDescription, desfireFields } from "./description";

/** A MIFARE DESFire EV1 8K. An empty description gives a blank card, as it leaves the factory. */
export function createDesfireApplication(
  description: DesfireDescription,
  uid: Uint8Array,
  random: RandomSource = seededRandom(`desfire ${uid.join()}`),
): CardApplication {
  return new Framing(new Interpreter(personalise(description, uid), random));
}
