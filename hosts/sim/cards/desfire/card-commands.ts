import { join, littleEndian } from "./bytes";
import { Key, keyTypeFlaggedIn } from "./ciphers";
import { type Command, type Commands, WorkUs } from "./command";
import { Directory, Limit, type Picc, Setting } from "./picc";
import { demand, Status } from "./status";

// Vendor, type, subtype, major and minor version, storage size, protocol.
const EV1_VERSION = { hardware: [4, 1, 1, 1, 0, 0x1a, 5], software: [4, 1, 1, 1, 4, 0x1a, 5] };
const EV0_VERSION = { hardware: [4, 1, 1, 0, 2, 0x1a, 5], software: [4, 1, 1, 0, 6, 0x1a, 5] };
const AIDS_IN_FIRST_FRAME = 19;

function applicationAt(picc: Picc, aid: number): Directory {
  const application = picc.applications.get(aid);
  demand(application, Status.applicationNotFound);
  return application;
}

const selectApplication: Command = {
  headerBytes: 3,
  workUs: WorkUs.lookUp,
  run(picc, header) {
    const aid = header.readUIntLE(0, 3);
    picc.select(aid === 0 ? picc.root : applicationAt(picc, aid));
  },
};

const createApplication: Command = {
  headerBytes: 5,
  workUs: WorkUs.write,
  run(picc, header) {
    picc.demandLevel("card");
    picc.demandMasterKeyUnless(Setting.freeCreation);
    const type = keyTypeFlaggedIn(header[4]);
    const count = header[4] & 0x3f;
    demand(type && (type === "2k3des" || !picc.isLegacyOnly), Status.parameterError);
    demand(count >= 1 && count <= Limit.keys, Status.parameterError);
    const keys = Array.from({ length: count }, () => new Key(type));
    picc.addApplication(header.readUIntLE(0, 3), new Directory(keys, header[3]));
  },
};

const deleteApplication: Command = {
  headerBytes: 3,
  workUs: WorkUs.write,
  run(picc, header) {
    const aid = header.readUIntLE(0, 3);
    const mayDeleteItself = (picc.root.settings & Setting.freeCreation) !== 0;
    const isSelected = applicationAt(picc, aid) === picc.selected;
    if (!(isSelected && mayDeleteItself)) picc.demandLevel("card");
    picc.demandKey(0);
    if (isSelected) picc.select(picc.root);
    picc.applications.delete(aid);
  },
};

const getApplicationIds: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  run(picc) {
    picc.demandLevel("card");
    picc.demandMasterKeyUnless(Setting.freeListing);
    const aids = [...picc.applications.keys()].map((aid) => littleEndian(aid, 3));
    const leadingFrames = aids.length > AIDS_IN_FIRST_FRAME ? [3 * AIDS_IN_FIRST_FRAME] : [];
    return { data: join(...aids), leadingFrames };
  },
};

const formatPicc: Command = {
  headerBytes: 0,
  workUs: WorkUs.write,
  run(picc) {
    picc.demandLevel("card");
    picc.demandKey(0);
    picc.format();
  },
};

const getVersion: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  run(picc) {
    const { hardware, software } = picc.isLegacyOnly ? EV0_VERSION : EV1_VERSION;
    return {
      data: join(Buffer.from(hardware), Buffer.from(software), picc.uid, picc.production),
      leadingFrames: [hardware.length, software.length],
    };
  },
};

const freeMemory: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  isNewInEv1: true,
  run: (picc) => ({ data: littleEndian(picc.freeBytes, 3) }),
};

const getCardUid: Command = {
  headerBytes: 0,
  workUs: WorkUs.read,
  isNewInEv1: true,
  run(picc) {
    demand(picc.session, Status.authenticationError);
    return { data: picc.uid, mode: "enciphered" };
  },
};

export const CARD_COMMANDS: Commands = Object.freeze({
  0x51: getCardUid,
  0x5a: selectApplication,
  0x60: getVersion,
  0x6a: getApplicationIds,
  0x6e: freeMemory,
  0xca: createApplication,
  0xda: deleteApplication,
  0xfc: formatPicc,
});
