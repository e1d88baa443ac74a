// What tells the readers of a site apart. They are numbered from 1.
import { USUAL_MAC } from "../../sim/board/virtual-board";
import { InputError } from "../../sim/errors";

export const MOST_READERS = 1000;
const READERS_PER_SUBNET = 250;
// Beside the factory's 192.168.7.x, so that no reader has a server's address.
const FIRST_SUBNET = 8;

export interface Identity {
  readonly number: number;
  readonly mac: Uint8Array;
  readonly address: string;
  readonly gateway: string;
}

export function identityOf(number: number, firstMac: Uint8Array = USUAL_MAC): Identity {
  const index = number - 1;
  const mac = Buffer.from(firstMac);
  const serial = mac.readUIntBE(3, 3) + index;
  if (serial > 0xffffff)
    throw new InputError(`--mac leaves no address for reader ${number}; give a lower one`);
  mac.writeUIntBE(serial, 3, 3);
  const subnet = `192.168.${FIRST_SUBNET + Math.floor(index / READERS_PER_SUBNET)}`;
  return { number, mac, address: `${subnet}.${(index % READERS_PER_SUBNET) + 1}`, gateway: `${subnet}.254` };
}

/** Four digits, which serve as two bytes of a UID too. */
export function digitsOf(number: number): string {
  return String(number).padStart(4, "0");
}
