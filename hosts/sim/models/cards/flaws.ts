// Ways in which clones, emulators and damaged cards break ISO 14443-3. docs/card-files.md describes each.

export const TYPE_B_FLAWS = ["wakes", "ignores-halt"] as const;
export const TYPE_A_FLAWS = [...TYPE_B_FLAWS, "wrong-bcc", "garbled-sak", "no-sak", "endless-uid"] as const;

export type TypeAFlaw = (typeof TYPE_A_FLAWS)[number];
export type TypeBFlaw = (typeof TYPE_B_FLAWS)[number];
