import { join } from "./bytes";
import { type Command, type Commands, WorkUs } from "./command";
import { type CardFile, DataFile, type Protection, RecordFile, ValueFile } from "./files";
import type { Mode } from "./messaging";
import { Setting } from "./picc";
import { demand, Status } from "./status";

const MODE_BY_CODE: readonly Mode[] = ["plain", "mac", "plain", "enciphered"];
const PROTECTION_BYTES = 3;

function decodeProtection([code, low, high]: Buffer): Protection {
  demand(code < MODE_BY_CODE.length, Status.parameterError);
  const access = { read: high >> 4, write: high & 15, readWrite: low >> 4, change: low & 15 };
  return { mode: MODE_BY_CODE[code], access };
}

function encodeProtection({ mode, access: { read, write, readWrite, change } }: Protection): Buffer {
  return Buffer.of(MODE_BY_CODE.indexOf(mode), (readWrite << 4) | change, (read << 4) | write);
}

function createFile(
  dimensionBytes: number,
  build: (protection: Protection, dimensions: Buffer) => CardFile,
): Command {
  return {
    headerBytes: 1 + PROTECTION_BYTES + dimensionBytes,
    workUs: WorkUs.write,
    run(picc, header) {
      picc.demandLevel("application");
      picc.demandMasterKeyUnless(Setting.freeCreation);
      const file = build(decodeProtection(header.subarray(1)), header.subarray(1 + PROTECTION_BYTES));
      picc.addFile(picc.selected, header[0], file);
    },
  };
}

const createDataFile = (kind: "standard" | "backup"): Command =>
  createFile(3, (protection, dimensions) => {
    const size = dimensions.readUIntLE(0, 3);
    demand(size > 0, Status.parameterError);
    return new DataFile(protection, size, kind === "backup");
  });

const createRecordFile = (kind: "linear" | "cyclic"): Command =>
  createFile(6, (protection, dimensions) => {
    const [recordBytes, slots] = [0, 3].map((at) => dimensions.readUIntLE(at, 3));
    demand(recordBytes > 0 && slots >= (kind === "cyclic" ? 2 : 1), Status.parameterError);
    return new RecordFile(protection, recordBytes, slots, kind === "cyclic");
  });

const createValueFile = createFile(13, (protection, dimensions) => {
  const [lowest, highest, value] = [0, 4, 8].map((at) => dimensions.readInt32LE(at));
  const flags = dimensions[12];
  demand(lowest <= value && value <= highest && flags <= 3, Status.parameterError);
  const rules = { lowest, highest, allowsLimitedCredit: (flags & 1) !== 0, isFreeToRead: (flags & 2) !== 0 };
  return new ValueFile(protection, value, rules);
});

const deleteFile: Command = {
  headerBytes: 1,
  workUs: WorkUs.write,
  run(picc, [id]) {
    picc.demandLevel("application");
    picc.demandMasterKeyUnless(Setting.freeCreation);
    demand(picc.selected.files.delete(id), Status.fileNotFound);
  },
};

const getFileIds: Command = {
  headerBytes: 0,
  workUs: WorkUs.lookUp,
  run(picc) {
    picc.demandLevel("application");
    picc.demandMasterKeyUnless(Setting.freeListing);
    return { data: Buffer.from([...picc.selected.files.keys()]) };
  },
};

const getFileSettings: Command = {
  headerBytes: 1,
  workUs: WorkUs.lookUp,
  run(picc, [id]) {
    picc.demandMasterKeyUnless(Setting.freeListing);
    const file = picc.file(id);
    return { data: join(Buffer.of(file.typeCode), encodeProtection(file.protection), file.dimensions) };
  },
};

const changeFileSettings: Command = {
  headerBytes: 1,
  workUs: WorkUs.write,
  hasPayload: true,
  run(picc, [id]) {
    const file = picc.file(id);
    // Under a key the new settings are enciphered, whatever the file's own mode.
    const mode = picc.authorise({ ...file.protection, mode: "enciphered" }, ["change"]);
    return {
      payload: { mode, length: PROTECTION_BYTES },
      accept(data) {
        file.protection = decodeProtection(data);
      },
    };
  },
};

export const FILE_COMMANDS: Commands = Object.freeze({
  0x5f: changeFileSettings,
  0x6f: getFileIds,
  0xc0: createRecordFile("cyclic"),
  0xc1: createRecordFile("linear"),
  0xcb: createDataFile("backup"),
  0xcc: createValueFile,
  0xcd: createDataFile("standard"),
  0xdf: deleteFile,
  0xf5: getFileSettings,
});
