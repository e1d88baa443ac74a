export const FIRMWARE_VERSION = "0.1.0";
/** Eight digits, as servers expect. Zeros mean that there is no bootloader mode. */
export const BOOTLOADER_VERSION = "00000000";
