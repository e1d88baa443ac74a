import type { KeyObject } from "node:crypto";
import type { Spend } from "../models/chips/nor-flash";
import { SLOT_BYTES, type UpdateSlotsModel } from "../models/chips/update-slots";
import { CostUs } from "../engine/costs";
import { Misuse } from "../errors";
import { BOOT_MODES, type Natives, type UpdateCalls } from "../../../drivers/native/natives";
import { isSignedBy, SIGNATURE_BYTES } from "../updates/signed-image";

/** The native behind `Board.updates`. */
export function updateNative(
  slots: UpdateSlotsModel,
  key: KeyObject | undefined,
  spend: Spend,
): Natives["update"] {
  const calls: UpdateCalls = {
    slotBytes: () => SLOT_BYTES,
    hasKey: () => Number(key !== undefined),
    isSigned(bytes, signature) {
      if (signature.length !== SIGNATURE_BYTES)
        throw new Misuse(`a signature has ${SIGNATURE_BYTES} bytes, not ${signature.length}`);
      if (!key) return 0;
      spend(CostUs.verifySignature + CostUs.sha256Byte * bytes.length);
      return Number(isSignedBy(key, bytes, signature));
    },
    begin: () => Number(slots.begin(spend)),
    write: (bytes) => Number(slots.write(bytes, spend)),
    digest(into) {
      spend(CostUs.sha256Byte * slots.readBack().length);
      into.set(slots.digest());
    },
    select() {
      // ESP-IDF checks the program against the digest that it ends with.
      spend(CostUs.sha256Byte * slots.readBack().length);
      return Number(slots.select(spend));
    },
    isOnTrial: () => Number(slots.isOnTrial),
    confirm: () => Number(slots.confirm(spend)),
    hasRolledBack: () => Number(slots.hasRolledBack),
    bootMode: () => (slots.bootMode ? BOOT_MODES.indexOf(slots.bootMode) : -1),
    setBootMode(mode) {
      if (!BOOT_MODES.includes(mode)) throw new Misuse(`there is no boot mode called ${mode}`);
      slots.bootMode = mode;
    },
  };
  return (call, ...args) => Reflect.apply(calls[call], undefined, args) as never;
}
