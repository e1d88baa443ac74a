// What a host's TLS library does for the firmware. It turns bytes into other bytes, and has no socket of its own.

/** The most that passes either way in one call. */
export const TLS_PIECE_BYTES = 1536;

/** Who may be the server. Each list has commas between its entries. */
export interface Trust {
  /** SHA-256 digests of the server's own key, in hex. If there are any, `authorities` does not count. */
  readonly pins: string;
  /** Each is `public`, a key in base64, or the digest of a key whose certificate the server sends. */
  readonly authorities: string;
}

export type TlsFault =
  | "wrong name"
  | "unknown issuer"
  | "bad authority"
  | "wrong key"
  | "unfit certificate"
  | "no memory"
  | "broken";

export type TlsProgress = "wants more" | "open" | TlsFault;

/** One TLS 1.2 client connection at a time. It resumes earlier sessions by itself, while their trust is the same. */
export interface TlsEngine {
  /** Ends any connection, and starts a handshake. `onProgress` is called after this, and after each `proceed`. */
  begin(host: string, trust: Trust, onProgress: (progress: TlsProgress) => void): void;
  /** Goes on with a handshake that wants more. Until `onProgress`, only `begin` and `end` may be called. */
  proceed(received: Uint8Array): void;
  /** What must go to the server: some of a handshake, or the record that holds `plain`. */
  output(plain?: Uint8Array): Uint8Array;
  /** Returns up to `count` bytes, or how the connection has ended. Give it more only once it has returned none. */
  decrypt(count: number, received?: Uint8Array): Uint8Array | "closed" | "broken";
  /** When all the certificates of an open connection are valid, in epoch milliseconds. The caller must check that. */
  validity(): { readonly fromMs: number; readonly toMs: number };
  /** The library's number for what is "broken". */
  errorCode(): number;
  /** Frees the connection's memory. Returns the record that says goodbye, if it was open. */
  end(): Uint8Array;
  /** Call it after `end`. The next handshake is a full one, and checks the whole chain. */
  forgetSessions(): void;
}
