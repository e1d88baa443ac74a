function tableFor(polynomial: number): Int32Array {
  return Int32Array.from(new Uint8Array(256).keys(), (byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ polynomial : crc >>> 1;
    return crc;
  });
}

const CRC32_TABLE = tableFor(0xedb88320);
const CRC_A_TABLE = tableFor(0x8408);

function crcOf(bytes: Uint8Array, table: Int32Array, crc: number): number {
  for (let index = 0, length = bytes.length; index < length; index++)
    crc = table[(crc ^ bytes[index]) & 0xff] ^ (crc >>> 8);
  return crc;
}

/** The CRC-32 of zlib and Ethernet. */
export function crc32(bytes: Uint8Array): number {
  return ~crcOf(bytes, CRC32_TABLE, -1) >>> 0;
}

/** The CRC_A of ISO 14443-3. It is zero over bytes that end in their own. */
export function crcA(bytes: Uint8Array): number {
  return crcOf(bytes, CRC_A_TABLE, 0x6363);
}
