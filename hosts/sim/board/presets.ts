import { NETWORK_COMMANDS } from "../../../protocol/orbit/server-commands";
import { SettingsStore } from "../../../storage/settings-store";
import type { MemoryCells } from "../models/chips/memory-cells";

/** Stores settings in an EEPROM before it is powered, as a programmer on the bench would. */
export async function presetSettings(
  eeprom: MemoryCells,
  settings: ReadonlyMap<string, string | undefined>,
): Promise<void> {
  const store = new SettingsStore({
    bytes: eeprom.bytes.length,
    read: async (address, length) => eeprom.bytes.slice(address, address + length),
    write: async (address, bytes) => eeprom.write(address, bytes),
  });
  const [oldUrl, url] = [(await store.update(new Map())).get("URL"), settings.get("URL")];
  const cleared = oldUrl && url && NETWORK_COMMANDS.definitions.URL.clears?.(oldUrl, url);
  await store.update(new Map([...(cleared ? [[cleared, undefined] as const] : []), ...settings]));
}
