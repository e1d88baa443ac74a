import { z } from "zod";
import { parseHex } from "../hex";
import { FREE, NEVER } from "./files";
import { Limit } from "./picc";

const KEY_BYTES = Object.freeze({ des: 8, "2k3des": 16, "3k3des": 24, aes: 16 });
const CONTENT_FIELD = Object.freeze({
  standard: "data",
  backup: "data",
  value: "value",
  linear: "records",
  cyclic: "records",
} as const);

export const NAMED_RIGHTS = Object.freeze({ free: FREE, never: NEVER });

export const bytesOf = (text: string): Buffer => Buffer.from(parseHex(text) ?? []);

// Hex stays text, so that a description which has been checked once can be checked again.
const hex = z.string().refine((text) => bytesOf(text).length > 0, {
  error: "must be whole bytes in hex",
  abort: true,
});

const RIGHT_RULE = `must be a key number from 0 to ${Limit.keys - 1}, "free" or "never"`;
const right = z
  .union([z.int().min(0, RIGHT_RULE).lt(Limit.keys, RIGHT_RULE), z.enum(["free", "never"])], RIGHT_RULE)
  .default(0);

const file = z
  .strictObject({
    id: z.int().min(0).lt(Limit.files),
    type: z.enum(["standard", "backup", "value", "linear", "cyclic"]).default("standard"),
    mode: z.enum(["plain", "mac", "enciphered"]).default("plain"),
    access: z.strictObject({ read: right, write: right, readWrite: right, change: right }).prefault({}),
    data: hex.optional(),
    value: z.int32().optional(),
    records: z.array(hex).max(Limit.memoryBytes).optional(),
  })
  .superRefine((file, context) => {
    const object = (message: string, ...path: PropertyKey[]): void =>
      context.addIssue({ code: "custom", message, path });
    const wanted = CONTENT_FIELD[file.type];
    for (const field of ["data", "value", "records"] as const) {
      if (field !== wanted && file[field] !== undefined)
        object(`does not belong in a ${file.type} file, which takes "${wanted}"`, field);
    }
    if (wanted === "data" && file.data === undefined) object(`is required in a ${file.type} file`, "data");
    file.records?.forEach((record, index, [first]) => {
      if (bytesOf(record).length !== bytesOf(first).length)
        object("must be as long as the first record", "records", index);
    });
  });

const key = z.union(
  [hex, z.strictObject({ master: hex, input: hex.optional() })],
  'must be whole bytes in hex, or { "master": hex, "input": hex }',
);

const application = z
  .strictObject({
    aid: hex.refine((text) => bytesOf(text).length === 3 && bytesOf(text).some(Boolean), {
      error: "must be 3 bytes, and not zero",
    }),
    keyType: z.enum(["aes", "des", "2k3des", "3k3des"]).default("aes"),
    keys: z.array(key).min(1).max(Limit.keys).optional(),
    files: z.array(file).max(Limit.files).default([]),
  })
  .superRefine(({ keyType, keys, files }, context) => {
    const object = (message: string, ...path: PropertyKey[]): void =>
      context.addIssue({ code: "custom", message, path });
    keys?.forEach((key, index) => {
      const [text, ...field] = typeof key === "string" ? [key] : [key.master, "master"];
      if (bytesOf(text).length !== KEY_BYTES[keyType])
        object(`must be ${KEY_BYTES[keyType]} bytes for ${keyType}`, "keys", index, ...field);
      if (typeof key !== "string" && keyType === "des")
        object("cannot be diversified: AN10922 has no method for des", "keys", index);
    });
    files.forEach(({ id, access }, index) => {
      if (files.findIndex((other) => other.id === id) < index) object("is used twice", "files", index, "id");
      for (const [name, holder] of Object.entries(access)) {
        if (typeof holder === "number" && holder >= (keys?.length ?? 1))
          object(`names key ${holder}, which the application does not have`, "files", index, "access", name);
      }
    });
  });

const applications = z
  .array(application)
  .max(Limit.applications)
  .superRefine((all, context) => {
    all.forEach(({ aid }, index) => {
      if (all.findIndex((other) => bytesOf(other.aid).equals(bytesOf(aid))) < index)
        context.addIssue({ code: "custom", message: "is used twice", path: [index, "aid"] });
    });
  });

/** The fields that a DESFire's description has besides `type` and `uid`. */
export const desfireFields = {
  legacyOnly: z.boolean().optional(),
  generation: z.enum(["ev1", "ev2", "ev3"]).optional(),
  randomId: z.boolean().optional(),
  impostor: z.boolean().optional(),
  applications: applications.optional(),
};

export const desfireDescription = z.object(desfireFields);

export type DesfireDescription = z.input<typeof desfireDescription>;
export type ApplicationDescription = z.output<typeof application>;
export type FileDescription = z.output<typeof file>;
