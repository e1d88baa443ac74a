import { littleEndian } from "./bytes";
import { type Command, type Commands, WorkUs } from "./command";
import { type CardFile, DataFile, RecordFile, type Right, ValueFile } from "./files";
import { Generation, type Picc } from "./picc";
import { demand, Status } from "./status";

const READERS: readonly Right[] = ["read", "readWrite"];
const WRITERS: readonly Right[] = ["write", "readWrite"];
const ANY_HOLDER: readonly Right[] = ["read", "write", "readWrite"];

type FileClass<File> = new (...parameters: never[]) => File;

function fileOf<File extends CardFile>(picc: Picc, id: number, kind: FileClass<File>): File {
  const file = picc.file(id);
  demand(file instanceof kind, Status.permissionDenied);
  return file;
}

const rangeIn = (header: Buffer): number[] => [header.readUIntLE(1, 3), header.readUIntLE(4, 3)];

const read = (kind: FileClass<DataFile | RecordFile>): Command => ({
  headerBytes: 7,
  workUs: WorkUs.read,
  protection: "as its file",
  run(picc, header) {
    const file = fileOf(picc, header[0], kind);
    const mode = picc.authorise(file.protection, READERS);
    const [offset, count] = rangeIn(header);
    return { data: file.read(offset, count), mode, isOpenEnded: count === 0 };
  },
});

const write = (kind: FileClass<DataFile | RecordFile>): Command => ({
  headerBytes: 7,
  workUs: WorkUs.write,
  hasPayload: true,
  run(picc, header) {
    const file = fileOf(picc, header[0], kind);
    const mode = picc.authorise(file.protection, WRITERS);
    const [offset, length] = rangeIn(header);
    demand(length > 0, Status.parameterError);
    file.demandRoom(offset, length);
    return { payload: { mode, length }, accept: (data) => file.write(offset, data) };
  },
});

const getValue: Command = {
  headerBytes: 1,
  workUs: WorkUs.read,
  protection: "as its file",
  run(picc, [id]) {
    const { protection, rules, value } = fileOf(picc, id, ValueFile);
    return { data: littleEndian(value, 4), mode: picc.authorise(protection, ANY_HOLDER, rules.isFreeToRead) };
  },
};

const moveValue = (movement: "credit" | "debit" | "limitedCredit", rights: readonly Right[]): Command => ({
  headerBytes: 1,
  workUs: WorkUs.write,
  hasPayload: true,
  run(picc, [id]) {
    const file = fileOf(picc, id, ValueFile);
    return {
      payload: { mode: picc.authorise(file.protection, rights), length: 4 },
      accept: (data) => file[movement](data.readInt32LE()),
    };
  },
});

const clearRecordFile: Command = {
  headerBytes: 1,
  workUs: WorkUs.write,
  run(picc, [id]) {
    const file = fileOf(picc, id, RecordFile);
    picc.authorise(file.protection, ["readWrite"]);
    file.clear();
  },
};

const endTransaction = (ending: "commit" | "abort"): Command => ({
  headerBytes: 0,
  workUs: WorkUs.write,
  run(picc) {
    picc.demandLevel("application");
    const changed = [...picc.selected.files.values()].filter((file) => file.hasDraft);
    demand(changed.length > 0, Status.noChanges);
    for (const file of changed) file[ending]();
  },
});

const unframed = (command: Command): Command => ({ ...command, since: Generation.ev2, isUnframed: true });

export const DATA_COMMANDS: Commands = Object.freeze({
  0x0c: moveValue("credit", ["readWrite"]),
  0x1c: moveValue("limitedCredit", WRITERS),
  0x3b: write(RecordFile),
  0x3d: write(DataFile),
  0x6c: getValue,
  0x8b: unframed(write(RecordFile)),
  0x8d: unframed(write(DataFile)),
  0xa7: endTransaction("abort"),
  0xab: unframed(read(RecordFile)),
  0xad: unframed(read(DataFile)),
  0xbb: read(RecordFile),
  0xbd: read(DataFile),
  0xc7: endTransaction("commit"),
  0xdc: moveValue("debit", ANY_HOLDER),
  0xeb: clearRecordFile,
});
