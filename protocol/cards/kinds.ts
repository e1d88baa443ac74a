/** The names that CARDS takes, and that `kind` gives. The tap log stores a place in this list, so add only at its end. */
export const CARD_KINDS = Object.freeze([
  "classic",
  "ntag",
  "desfire",
  "iso4a",
  "iso4b",
  "iso15693",
  "pkoc",
] as const);
export type CardKind = (typeof CARD_KINDS)[number];
