import type { ApplicationAnswer, CardApplication } from "./application";

const SELECT_BY_AID = "00a404";
const USUAL_WORK_MS = 1;
const Status = Object.freeze({ ok: [0x90, 0x00], notFound: [0x6a, 0x82], unknownInstruction: [0x6d, 0x00] });

export interface Applet {
  readonly aid: Uint8Array;
  /** By command, in lower-case hex. */
  readonly answers?: ReadonlyMap<string, Uint8Array>;
  readonly workMs?: number;
}

/** A Java card or a phone: ISO 7816-4's SELECT by AID, then the chosen applet's table of answers. */
export class Applets implements CardApplication {
  readonly #applets: readonly Applet[];
  #selected: Applet | undefined;

  constructor(applets: readonly Applet[] = []) {
    this.#applets = applets;
  }

  reset(): void {
    this.#selected = undefined;
  }

  respond(command: Uint8Array): ApplicationAnswer {
    const text = Buffer.from(command).toString("hex");
    const isSelect = text.startsWith(SELECT_BY_AID);
    const applet = isSelect ? this.#find(command) : this.#selected;
    // A SELECT that fails leaves the earlier choice in force.
    this.#selected = applet ?? this.#selected;
    const otherwise = !isSelect ? Status.unknownInstruction : applet ? Status.ok : Status.notFound;
    return {
      bytes: applet?.answers?.get(text) ?? Uint8Array.from(otherwise),
      workUs: 1000 * (applet?.workMs ?? USUAL_WORK_MS),
    };
  }

  #find(select: Uint8Array): Applet | undefined {
    const end = 5 + select[4];
    // Only Le may follow the AID.
    if (select.length !== end && select.length !== end + 1) return undefined;
    return this.#applets.find(({ aid }) => Buffer.compare(aid, select.subarray(5, end)) === 0);
  }
}
