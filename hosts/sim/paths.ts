import { join } from "node:path";

/** The project's folder, seen from dist/node/hosts/sim. */
export const ROOT = join(__dirname, "../../../..");
export const ADDON_FILE = join(ROOT, "dist/native/perigee.node");
export const FIRMWARE_FOLDER = join(ROOT, "dist/xs");
