// What an entry of the command table says.
import type { Indicators } from "./devices";
import type { Syntax, Value } from "./syntax";

/** How a page of the allow-list ends: with where the next begins, or with the version that is now complete. */
export type PageEnd = { readonly after: number } | { readonly version: number };

/** What commands act on. */
export interface Controls {
  readonly door: { grant(seconds: number): void; relock(): void; applySettings(): void };
  readonly indicators: Indicators;
  readonly clock: { set(epochMs: number): void; calibrate(periodSeconds: number): void };
  readonly taps: { applySettings(): void; sendApdu(apdu: string): void };
  readonly offline: { applySettings(): void; replay(isWanted: boolean): void };
  readonly extensions: {
    applySettings(): void;
    readonly listSync: {
      announce(version: number): void;
      markWhole(): void;
      addEntry(value: string): void;
      endPage(end: PageEnd): void;
    };
  };
  applyRestingLeds(): void;
  applyHeartbeat(): void;
  applyNetwork(): void;
  restart(isForUpdate?: boolean): void;
}

export interface Definition<T extends Value> {
  readonly syntax: Syntax<T>;
  readonly summary: string;
  readonly alias?: string;
  /** Settings have one; actions do not. */
  readonly factory?: T;
  /** A setting that a restart forgets. */
  readonly isVolatile?: boolean;
  /** `,1` after the value makes it last only until a restart. */
  readonly mayBeTemporary?: boolean;
  /** The value is never shown. */
  readonly isSecret?: boolean;
  /** Meant for a person at the door, and so ignored in the reply to a stored tap. */
  readonly isForTheDoor?: boolean;
  /** Obeyed only in the reply to a ping, or at the console. */
  readonly needsPing?: boolean;
  /** Obeyed only with the digest of the `rn` that the reply answers. */
  readonly needsProof?: boolean;
  /** Obeyed only in a signed reply. */
  readonly needsSignature?: boolean;
  /** Obeyed only in the reply to LS. */
  readonly needsPage?: boolean;
  /** Each in a reply counts, in the order written, and not only the last. */
  readonly isRepeatable?: boolean;
  /** Why the setting cannot be had together with the others, if it cannot. */
  conflict?(valueOf: (name: string) => Value | undefined): string | undefined;
  /** For a setting, called when its value has changed. */
  apply?(controls: Controls, value: T): void;
}

export function define<T extends Value>(definition: Definition<T>): Definition<T> {
  return Object.freeze(definition);
}
