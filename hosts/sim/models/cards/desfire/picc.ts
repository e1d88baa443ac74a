import { roundUp } from "./bytes";
import { Key } from "./ciphers";
import { type CardFile, FREE, NEVER, type Protection, type Right } from "./files";
import type { Messaging, Mode } from "./messaging";
import { demand, Status } from "./status";

export const Limit = Object.freeze({
  applications: 28,
  keys: 14,
  files: 32,
  legacyFiles: 16,
  /** What a blank 8K card has free. */
  memoryBytes: 7936,
});

export const Generation = Object.freeze({ ev0: 0, ev1: 1, ev2: 2, ev3: 3 });
export type Generation = (typeof Generation)[keyof typeof Generation];

const ALLOCATION_BYTES = 32;

/** The low bits of the key settings. The high four name the key that changes the other keys. */
export const Setting = Object.freeze({
  masterKeyChangeable: 0x01,
  freeListing: 0x02,
  freeCreation: 0x04,
  settingsChangeable: 0x08,
});

/** An application, or the card level, which has one key and no files. */
export class Directory {
  readonly files = new Map<number, CardFile>();

  constructor(
    readonly keys: Key[],
    public settings = 0x0f,
  ) {}
}

export interface Session {
  readonly keyNumber: number;
  readonly messaging: Messaging;
}

/** All that the card remembers, and the rules on who may touch it. */
export class Picc {
  readonly root = new Directory([new Key("2k3des")]);
  /** By AID, read least significant byte first. */
  readonly applications = new Map<number, Directory>();
  /** The batch number, week and year that end GetVersion's answer. */
  production: Buffer = Buffer.of(0, 0, 0, 0, 0, 0x01, 0x20);
  freeBytes: number = Limit.memoryBytes;
  /** Neither of these can be undone. */
  hasRandomId = false;
  isFormatBarred = false;
  /** It tells every reader that its key is right. */
  isImpostor = false;
  selected = this.root;
  session: Session | undefined;

  constructor(
    readonly uid: Buffer,
    readonly generation: Generation,
  ) {}

  get isLegacyOnly(): boolean {
    return this.generation === Generation.ev0;
  }

  select(directory: Directory): void {
    this.endSession();
    this.selected = directory;
  }

  /** Uncommitted changes go with it. */
  endSession(): void {
    this.session = undefined;
    for (const file of this.selected.files.values()) file.abort();
  }

  addApplication(aid: number, application: Directory): void {
    demand(aid !== 0, Status.parameterError);
    demand(!this.applications.has(aid), Status.duplicate);
    demand(this.applications.size < Limit.applications, Status.countError);
    this.#allocate(ALLOCATION_BYTES + application.keys.length * application.keys[0].bytes.length);
    this.applications.set(aid, application);
  }

  addFile(application: Directory, id: number, file: CardFile): void {
    demand(id < (this.isLegacyOnly ? Limit.legacyFiles : Limit.files), Status.parameterError);
    demand(!application.files.has(id), Status.duplicate);
    this.#allocate(file.memoryBytes);
    application.files.set(id, file);
  }

  /** Nothing else gives memory back: deleting a file or an application does not. */
  format(): void {
    this.applications.clear();
    this.freeBytes = Limit.memoryBytes;
  }

  key(number: number): Key {
    demand(number < this.selected.keys.length, Status.noSuchKey);
    return this.selected.keys[number];
  }

  file(id: number): CardFile {
    this.demandLevel("application");
    const file = this.selected.files.get(id);
    demand(file, Status.fileNotFound);
    return file;
  }

  demandLevel(level: "card" | "application"): void {
    demand((this.selected === this.root) === (level === "card"), Status.permissionDenied);
  }

  demandKey(number: number): void {
    demand(this.session?.keyNumber === number, Status.authenticationError);
  }

  demandMasterKeyUnless(setting: number): void {
    if (!(this.selected.settings & setting)) this.demandKey(0);
  }

  /** The mode of an exchange that any of these rights allows. Free access is always plain. */
  authorise({ mode, access }: Protection, rights: readonly Right[], isFree = false): Mode {
    const holders = rights.map((right) => access[right]);
    if (this.session && holders.includes(this.session.keyNumber)) return mode;
    const isForbidden = holders.every((holder) => holder === NEVER);
    demand(
      isFree || holders.includes(FREE),
      isForbidden ? Status.permissionDenied : Status.authenticationError,
    );
    return "plain";
  }

  #allocate(bytes: number): void {
    const taken = roundUp(bytes, ALLOCATION_BYTES);
    demand(taken <= this.freeBytes, Status.outOfMemory);
    this.freeBytes -= taken;
  }
}
