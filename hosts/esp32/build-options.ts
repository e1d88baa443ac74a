// What mcconfig was told. The linker runs this, so a mistake stops the build.
import config from "mc/config";
import { FIRMWARE_VERSION } from "../../protocol/version";
import { type BoardFile, faultsOf } from "./board-file";

// How every P-256 public key begins in PEM, and how long it is.
const KEY_START = "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE";
const KEY_CHARACTERS = 124;
const POINT_BYTES = 65;

function checkedBoard(): BoardFile {
  const { board, nfc } = config;
  if (!board) throw new Error("name a board, as in -p esp32:./hosts/esp32/boards/devkit");
  if (nfc !== "pn532" && nfc !== "rc522") throw new Error(`nfc is pn532 or rc522, not ${nfc}`);
  const faults = faultsOf(board);
  if (faults.length > 0) throw new Error(`the board file is wrong: ${faults.join("; ")}`);
  return board;
}

function checkedKey(pem: string | undefined): string {
  if (pem === undefined) return "";
  if (pem.includes("PRIVATE")) throw new Error("key is a private key; a reader takes the .pub file");
  const base64 = [...(pem.split("-----")[2] ?? "")].filter((character) => character > " ").join("");
  if (!base64.startsWith(KEY_START) || base64.length !== KEY_CHARACTERS)
    throw new Error('key takes the text of a .pub file from `perigee keygen`, as in key="$(cat site.pub)"');
  return base64;
}

export const BOARD = checkedBoard();
export const HAS_RC522 = config.nfc === "rc522";
/** An image for the other NFC chip is another board's. */
export const BOARD_NAME = `${BOARD.name}-${config.nfc}`;
const KEY = checkedKey(config.key);

/** `perigee sign` looks for this in the program, so that an image cannot be mislabelled. */
export const LABEL = `Perigee ${FIRMWARE_VERSION} for ${BOARD_NAME}, update key ${KEY || "none"};`;

/** The uncompressed point. */
export function updateKey(): Uint8Array | undefined {
  return KEY ? Uint8Array.fromBase64(KEY).slice(-POINT_BYTES) : undefined;
}
