// What passes between a TlsEnd and the thread that does its work.
import type { SecureContextOptions } from "node:tls";

export interface Role {
  readonly context: SecureContextOptions;
  readonly isServer?: boolean;
  readonly servername?: string;
  readonly session?: Uint8Array;
}

export interface Input {
  /** From the peer. */
  readonly received?: Uint8Array;
  /** To be encrypted. */
  readonly plain?: Uint8Array;
  /** Says goodbye. Nothing may follow. */
  readonly closes?: boolean;
}

export interface Order extends Input {
  readonly id: number;
  /** Only in an end's first order. */
  readonly role?: Role;
}

export interface Report {
  /** For the peer. */
  readonly output: Uint8Array;
  readonly plain: Uint8Array;
  /** The handshake has just ended. Nothing in the chain has been checked. */
  readonly opened?: {
    readonly chain: Uint8Array[];
    readonly isResumed: boolean;
    readonly session: Uint8Array | undefined;
    readonly servername: string | undefined;
  };
  readonly isClosed?: boolean;
  readonly error?: string;
}
