// ChaN's FatFs, as the package js-fatfs compiles it to WebAssembly. The package's own loader is asynchronous and a
// board powers up synchronously, so this binds the module itself. The one-letter names and the offsets are those of
// js-fatfs 0.2.1, which is why package.json pins it.
import { readFileSync } from "node:fs";
import { type DiskImage, SECTOR_BYTES } from "./disk-image";

// Node has it, but its types come only with the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Record<string, unknown> };
};

export const Result = Object.freeze({ ok: 0, noFile: 4, denied: 7, noFileSystem: 13 });
export const Mode = Object.freeze({ read: 0x01, writeOrCreate: 0x12 });

const Export = Object.freeze({
  initialize: "k",
  f_mount: "w",
  f_open: "x",
  f_write: "z",
  f_close: "B",
  f_lseek: "C",
  f_getfree: "H",
  f_truncate: "I",
  f_mkfs: "M",
  malloc: "P",
});
const FATFS = Object.freeze({ bytes: 4152, csize: 10, database: 48 });
const FIL = Object.freeze({ bytes: 4136, objsize: 12, clust: 24 });
const Ioctl = Object.freeze({ sectorCount: 1, sectorSize: 2, blockSize: 3 });
const WORK_BYTES = 4096;
const FIRST_CLUSTER = 2;
// A struct tm for 2000-01-01, so that images are repeatable.
const FIXED_TIME = [0, 0, 0, 1, 0, 100];

/** A call did not return FR_OK. */
export class FatFsError extends Error {
  constructor(readonly result: number) {
    super(`FatFs returned ${result}`);
  }
}

/** One volume, and one open file on it. Each method throws FatFsError if FatFs refuses. */
export class FatFs {
  readonly #exports: Record<string, unknown>;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #at: Record<"volume" | "file" | "work" | "path" | "results", number>;
  #disk: DiskImage;

  constructor(disk: DiskImage) {
    this.#disk = disk;
    const wasm = new WebAssembly.Module(readFileSync(require.resolve("js-fatfs/dist/fatfs.wasm")));
    this.#exports = new WebAssembly.Instance(wasm, { a: this.#imports() }).exports;
    const { buffer } = this.#exports.j as { buffer: ArrayBuffer };
    this.#bytes = new Uint8Array(buffer);
    this.#view = new DataView(buffer);
    this.#call("initialize");
    const allocate = (bytes: number): number => this.#call("malloc", bytes);
    this.#at = {
      volume: allocate(FATFS.bytes),
      file: allocate(FIL.bytes),
      work: allocate(WORK_BYTES),
      path: allocate(256),
      results: allocate(16),
    };
  }

  /** Whatever was mounted or open is forgotten, as after a reset. */
  insert(disk: DiskImage): this {
    this.#disk = disk;
    return this;
  }

  /** With a partition table and two FATs, as cards are sold. */
  format(type: "FAT16" | "FAT32", clusterBytes: number): void {
    const { results: options, work } = this.#at;
    this.#bytes.fill(0, options, options + 16).set([type === "FAT16" ? 1 : 2, 2], options);
    this.#view.setUint32(options + 12, clusterBytes, true);
    this.#check("f_mkfs", this.#path(""), options, work, WORK_BYTES);
  }

  mount(): void {
    this.#check("f_mount", this.#at.volume, this.#path(""), 1);
  }

  get clusterSectors(): number {
    return this.#view.getUint16(this.#at.volume + FATFS.csize, true);
  }

  freeSectors(): number {
    const { results } = this.#at;
    this.#check("f_getfree", this.#path(""), results, results + 4);
    return this.#word(results) * this.clusterSectors;
  }

  open(name: string, mode: number): void {
    this.#check("f_open", this.#at.file, this.#path(name), mode);
  }

  get fileBytes(): number {
    return this.#word(this.#at.file + FIL.objsize);
  }

  /** Past the end of a file that is open for writing, this allocates clusters and leaves their contents alone. */
  seek(offset: number): void {
    this.#check("f_lseek", this.#at.file, offset);
  }

  /** Where the cluster begins that holds the byte before the file's position. */
  get clusterStart(): number {
    const cluster = this.#word(this.#at.file + FIL.clust);
    return this.#word(this.#at.volume + FATFS.database) + (cluster - FIRST_CLUSTER) * this.clusterSectors;
  }

  writeZeroSector(): void {
    const { file, work, results } = this.#at;
    this.#bytes.fill(0, work, work + SECTOR_BYTES);
    this.#check("f_write", file, work, SECTOR_BYTES, results);
  }

  truncate(): void {
    this.#check("f_truncate", this.#at.file);
  }

  close(): void {
    this.#check("f_close", this.#at.file);
  }

  #imports(): object {
    const transfer =
      (move: (address: number, sector: number) => void) =>
      (_drive: number, address: number, first: number, count: number): number => {
        if ((first >>> 0) + count > this.#disk.sectors) return 1;
        for (let index = 0; index < count; index++)
          move(address + index * SECTOR_BYTES, (first >>> 0) + index);
        return 0;
      };
    const ioctl = (_drive: number, command: number, address: number): number => {
      if (command === Ioctl.sectorCount) this.#view.setUint32(address, this.#disk.sectors, true);
      if (command === Ioctl.sectorSize) this.#view.setUint16(address, SECTOR_BYTES, true);
      if (command === Ioctl.blockSize) this.#view.setUint32(address, 1, true);
      return 0;
    };
    const localTime = (_low: number, _high: number, address: number): void =>
      FIXED_TIME.forEach((value, index) => this.#view.setInt32(address + 4 * index, value, true));
    const zero = (): number => 0;
    return {
      a: transfer((address, sector) =>
        this.#disk.write(sector, this.#bytes.subarray(address, address + SECTOR_BYTES)),
      ),
      b: ioctl,
      c: transfer((address, sector) => this.#bytes.set(this.#disk.read(sector), address)),
      f: localTime,
      // disk_status, disk_initialize, a refusal to grow the memory, tzset and the date.
      ...{ d: zero, e: zero, g: zero, h: zero, i: zero },
    };
  }

  #path(text: string): number {
    this.#bytes.set(Buffer.from(`${text.slice(0, 255)}\0`, "latin1"), this.#at.path);
    return this.#at.path;
  }

  #word(address: number): number {
    return this.#view.getUint32(address, true);
  }

  #call(name: keyof typeof Export, ...args: number[]): number {
    return (this.#exports[Export[name]] as (...args: number[]) => number)(...args);
  }

  #check(name: keyof typeof Export, ...args: number[]): void {
    const result = this.#call(name, ...args);
    if (result !== Result.ok) throw new FatFsError(result);
  }
}

let shared: FatFs | undefined;

/** Every board shares one instance, so finish with it before anything else runs. */
export function fatFsOn(disk: DiskImage): FatFs {
  return (shared ??= new FatFs(disk)).insert(disk);
}
