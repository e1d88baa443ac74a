export interface ApplicationAnswer {
  readonly bytes: Uint8Array;
  /** How long the card takes before it can start to answer. */
  readonly workUs: number;
}

/** What runs on an ISO 14443-4 card, above its block protocol: whole messages in and out. */
export interface CardApplication {
  respond(command: Uint8Array): ApplicationAnswer;
  /** The card was deselected or lost its power. */
  reset(): void;
}
