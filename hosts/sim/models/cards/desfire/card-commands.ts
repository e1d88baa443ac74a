import { join, littleEndian } from "./bytes";
import { Key, keyTypeFlaggedIn } from "./ciphers";
import { type Command, type Commands, WorkUs } from "./command";
import { Directory, Generation, Limit, type Picc, Setting } from "./picc";
import { demand, Status } from "./status";

// Vendor, type, subtype, major and minor version, storage size, protocol.
const VERSIONS = Object.freeze({
  [Generation.ev0]: { hardware: [4, 1, 1, 0, 2, 0x1a, 5], software: [4, 1, 1, 0, 6, 0x1a, 5] },
  [Generation.ev1]: { hardware: [4, 1, 1, 1, 0, 0x1a, 5], software: [4, 1, 1, 1, 4, 0x1a, 5] },
  [Generation.ev2]: { hardware: [4, 1, 1, 0x12, 0, 0x1a, 5], software: [4, 1, 1, 2, 1, 0x1a, 5] },
  [Generation.ev3]: { hardware: [4, 1, 1, 0x33, 0, 0x1a, 5], software: [4, 1, 1, 3, 0, 0x1a, 5] },
});
const CARD_FLAGS_OPTION = 0;
const CardFlag = Object.freeze({ barFormat: 0x01, randomId: 0x02 });
const AIDS_IN_FIRST_FRAME = 19;

function applicationAt(picc: Picc, aid: number): Directory {
  const application = picc.applications.get(aid);
  demand(application, Status.applicationNotFound);
  return application;
}

const selectApplication: Command = {
  headerBytes: 3,
  workUs: WorkUs.lookUp,
  protection: "plain",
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
    demand(!picc.isFormatBarred, Status.permissionDenied);
    picc.format();
  },
};

const getVersion: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  run(picc) {
    const { hardware, software } = VERSIONS[picc.generation];
    const uid = picc.hasRandomId ? Buffer.alloc(picc.uid.length) : picc.uid;
    return {
      data: join(Buffer.from(hardware), Buffer.from(software), uid, picc.production),
      leadingFrames: [hardware.length, software.length],
    };
  },
};

const freeMemory: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  since: Generation.ev1,
  run: (picc) => ({ data: littleEndian(picc.freeBytes, 3) }),
};

const getCardUid: Command = {
  headerBytes: 0,
  workUs: WorkUs.read,
  since: Generation.ev1,
  run(picc) {
    demand(picc.session, Status.authenticationError);
    return { data: picc.uid, mode: "enciphered" };
  },
};

const setConfiguration: Command = {
  headerBytes: 1,
  workUs: WorkUs.write,
  since: Generation.ev1,
  hasPayload: true,
  run(picc, [option]) {
    picc.demandLevel("card");
    picc.demandKey(0);
    demand(option === CARD_FLAGS_OPTION, Status.parameterError);
    return {
      payload: { mode: "enciphered", length: 1 },
      accept([flags]) {
        picc.isFormatBarred ||= (flags & CardFlag.barFormat) !== 0;
        picc.hasRandomId ||= (flags & CardFlag.randomId) !== 0;
      },
    };
  },
};

export const CARD_COMMANDS: Commands = Object.freeze({
  0x51: getCardUid,
  0x5a: selectApplication,
  0x5c: setConfiguration,
  0x60: getVersion,
  0x6a: getApplicationIds,
  0x6e: freeMemory,
  0xca: createApplication,
  0xda: deleteApplication,
  0xfc: formatPicc,
});
