import { z } from "zod";
import { InputError } from "../../../errors";
import { join } from "./bytes";
import { Key } from "./ciphers";
import {
  type ApplicationDescription,
  bytesOf,
  type DesfireDescription,
  desfireDescription,
  type FileDescription,
  NAMED_RIGHTS,
} from "./description";
import { diversified, longestInputFor } from "./diversification";
import { type CardFile, DataFile, type Protection, RecordFile, ValueFile } from "./files";
import { Directory, Generation, Limit, Picc } from "./picc";
import { Refusal, Status } from "./status";

const UID_BYTES = 7;
const ANY_VALUE = {
  lowest: -(2 ** 31),
  highest: 2 ** 31 - 1,
  allowsLimitedCredit: false,
  isFreeToRead: false,
};

function keysOf({ keyType, keys }: ApplicationDescription, uid: Buffer, field: string): Key[] {
  const type = keyType === "des" ? "2k3des" : keyType;
  if (!keys) return [new Key(type)];
  return keys.map((key, index) => {
    if (typeof key === "string")
      return new Key(type, keyType === "des" ? join(bytesOf(key), bytesOf(key)) : bytesOf(key));
    const master = new Key(type, bytesOf(key.master));
    const input = bytesOf(key.input ?? "");
    const room = longestInputFor(master) - uid.length;
    if (input.length > room)
      throw new InputError(`${field}.keys[${index}].input: must be at most ${room} bytes for ${keyType}`);
    return diversified(master, join(uid, input));
  });
}

function protectionOf({ mode, access }: FileDescription): Protection {
  const [read, write, readWrite, change] = [access.read, access.write, access.readWrite, access.change].map(
    (holder) => (typeof holder === "number" ? holder : NAMED_RIGHTS[holder]),
  );
  return { mode, access: { read, write, readWrite, change } };
}

function filled(file: DataFile | RecordFile, writes: Buffer[]): CardFile {
  for (const data of writes) {
    file.write(0, data);
    file.commit();
  }
  return file;
}

/** Each file is just large enough for what it holds. */
function fileOf(description: FileDescription): CardFile {
  const { type, data = "", value = 0, records = [] } = description;
  const protection = protectionOf(description);
  if (type === "value") return new ValueFile(protection, value, ANY_VALUE);
  if (type === "standard" || type === "backup") {
    const content = bytesOf(data);
    return filled(new DataFile(protection, content.length, type === "backup"), [content]);
  }
  const contents = records.map(bytesOf);
  const slots = Math.max(contents.length, 1) + (type === "cyclic" ? 1 : 0);
  return filled(new RecordFile(protection, contents[0]?.length ?? 1, slots, type === "cyclic"), contents);
}

function withinMemory(field: string, add: () => void): void {
  try {
    add();
  } catch (error) {
    if (!(error instanceof Refusal && error.status === Status.outOfMemory)) throw error;
    throw new InputError(`${field}: does not fit in the card's ${Limit.memoryBytes} bytes`);
  }
}

function install(picc: Picc, description: ApplicationDescription, field: string): void {
  const application = new Directory(keysOf(description, picc.uid, field));
  if (picc.isLegacyOnly && application.keys[0].type !== "2k3des")
    throw new InputError(`${field}.keyType: must be "des" or "2k3des" on a legacyOnly card`);
  withinMemory(field, () => picc.addApplication(bytesOf(description.aid).readUIntLE(0, 3), application));
  description.files.forEach((file, index) => {
    const fileField = `${field}.files[${index}]`;
    if (picc.isLegacyOnly && file.id >= Limit.legacyFiles)
      throw new InputError(`${fileField}.id: must be below ${Limit.legacyFiles} on a legacyOnly card`);
    withinMemory(fileField, () => picc.addFile(application, file.id, fileOf(file)));
  });
}

/** A card that holds what the description says. Throws an InputError that names the field at fault. */
export function personalise(description: DesfireDescription, uid: Uint8Array): Picc {
  const { data, error } = desfireDescription.safeParse(description);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError(`${z.core.toDotPath(path)}: ${message}`);
  }
  const newer = (["generation", "randomId"] as const).find((name) => data[name]);
  if (data.legacyOnly && newer) throw new InputError(`${newer}: does not belong on a legacyOnly card`);
  const generation = Generation[data.legacyOnly ? "ev0" : (data.generation ?? "ev1")];
  // GetVersion has room for exactly seven bytes, whatever the card shows in anticollision.
  const picc = new Picc(Buffer.concat([uid], UID_BYTES), generation);
  picc.hasRandomId = data.randomId ?? false;
  picc.isImpostor = data.impostor ?? false;
  data.applications?.forEach((application, index) => install(picc, application, `applications[${index}]`));
  return picc;
}
