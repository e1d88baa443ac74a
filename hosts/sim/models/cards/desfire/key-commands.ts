import { xor } from "./bytes";
import { Key, KEY_TYPES, keyTypeFlaggedIn } from "./ciphers";
import { type Command, type Commands, WorkUs } from "./command";
import { type Picc, Setting } from "./picc";
import { demand, Status } from "./status";

const EACH_KEY_CHANGES_ITSELF = 14;
const KEYS_ARE_FROZEN = 15;

/** The number of the key that must be in use to change this one. */
function changerOf(picc: Picc, keyNumber: number): number {
  const { settings } = picc.selected;
  if (keyNumber === 0) {
    demand(settings & Setting.masterKeyChangeable, Status.permissionDenied);
    return 0;
  }
  const changer = settings >> 4;
  demand(changer !== KEYS_ARE_FROZEN, Status.permissionDenied);
  if (changer === EACH_KEY_CHANGES_ITSELF) return keyNumber;
  return changer === keyNumber ? 0 : changer;
}

const changeKey: Command = {
  headerBytes: 1,
  workUs: WorkUs.write,
  hasPayload: true,
  run(picc, [selector]) {
    // An application's key type is fixed when it is created. The card's master key can take a new one.
    const canRetype = picc.selected === picc.root && !picc.isLegacyOnly;
    const keyNumber = canRetype ? selector & 0x3f : selector;
    const old = picc.key(keyNumber);
    const type = canRetype ? keyTypeFlaggedIn(selector) : old.type;
    demand(type, Status.parameterError);
    const changer = changerOf(picc, keyNumber);
    picc.demandKey(changer);

    // Any key but the one in use arrives XORed with its old value, which the reader must therefore know.
    const isInUse = changer === keyNumber;
    const { keyBytes } = KEY_TYPES[type];
    const keyIn = (data: Buffer): Buffer =>
      isInUse ? data.subarray(0, keyBytes) : xor(data.subarray(0, keyBytes), old.bytes);
    return {
      payload: {
        mode: "enciphered",
        length: type === "aes" ? keyBytes + 1 : keyBytes,
        secondCrcOf: isInUse ? undefined : keyIn,
      },
      accept(data) {
        picc.selected.keys[keyNumber] = new Key(type, keyIn(data), data.at(keyBytes));
        if (isInUse) picc.endSession();
      },
    };
  },
};

const changeKeySettings: Command = {
  headerBytes: 0,
  workUs: WorkUs.write,
  hasPayload: true,
  run(picc) {
    demand(picc.selected.settings & Setting.settingsChangeable, Status.permissionDenied);
    picc.demandKey(0);
    return {
      payload: { mode: "enciphered", length: 1 },
      accept([settings]) {
        picc.selected.settings = settings;
      },
    };
  },
};

const getKeySettings: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  run(picc) {
    picc.demandMasterKeyUnless(Setting.freeListing);
    const { settings, keys } = picc.selected;
    return { data: Buffer.of(settings, KEY_TYPES[keys[0].type].flag | keys.length) };
  },
};

const getKeyVersion: Command = {
  headerBytes: 1,
  workUs: WorkUs.lookUp,
  run: (picc, [keyNumber]) => ({ data: Buffer.of(picc.key(keyNumber).version) }),
};

export const KEY_COMMANDS: Commands = Object.freeze({
  0x45: getKeySettings,
  0x54: changeKeySettings,
  0x64: getKeyVersion,
  0xc4: changeKey,
});
