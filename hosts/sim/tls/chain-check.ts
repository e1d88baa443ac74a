// Judges a server's certificates by the rules of hosts/esp32/native/tls-trust.c, with Node's own X.509.
import { createHash, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { isIPv4 } from "node:net";
import type { TlsFault, Trust } from "../../../protocol/net/tls-engine";
import { signatureCheckUs } from "./costs";

const SERVER_AUTHENTICATION = ["1.3.6.1.5.5.7.3.1", "2.5.29.37.0"];
// The identifiers of signatures with SHA-1: by RSA, and by ECDSA.
const WEAK_SIGNATURES = ["06092a864886f70d010105", "06072a8648ce3d0401"].map((hex) =>
  Buffer.from(hex, "hex"),
);
const LEAST_RSA_BITS = 2048;
const CURVES = ["prime256v1", "secp384r1"];

export interface Validity {
  readonly fromMs: number;
  readonly toMs: number;
}

const ALWAYS: Validity = { fromMs: 0, toMs: Date.UTC(9999, 0) };
const parsedRoots = new WeakMap<readonly string[], X509Certificate[]>();

export function keyOf(certificate: X509Certificate): Buffer {
  return certificate.publicKey.export({ type: "spki", format: "der" });
}

export function keyDigestOf(certificate: X509Certificate): string {
  return createHash("sha256").update(keyOf(certificate)).digest("hex").toUpperCase();
}

export class ChainCheck {
  /** What the signatures so far would have taken an ESP32. */
  spentUs = 0;
  readonly #chain: X509Certificate[];
  readonly #publicRoots: readonly string[];

  /** The server's own certificate comes first. The roots are in PEM. */
  constructor(chain: X509Certificate[], publicRoots: readonly string[]) {
    this.#chain = chain;
    this.#publicRoots = publicRoots;
  }

  judge(host: string, { pins, authorities }: Trust): Validity | TlsFault {
    const [leaf] = this.#chain;
    if (!(isIPv4(host) ? leaf.checkIP(host) : leaf.checkHost(host, { partialWildcards: false })))
      return "wrong name";
    if (pins) return pins.split(",").includes(keyDigestOf(leaf)) ? ALWAYS : "wrong key";
    if (leaf.keyUsage && !leaf.keyUsage.some((use) => SERVER_AUTHENTICATION.includes(use)))
      return "unfit certificate";
    let fault: TlsFault = "unknown issuer";
    for (const entry of authorities.split(",")) {
      const path = this.#pathTo(entry);
      if (typeof path === "string") fault = path;
      else if (path?.some(isWeak)) fault = "unfit certificate";
      else if (path) return validityOf(path);
    }
    return fault;
  }

  /** The certificates from the server's own up to the one that this authority has signed. */
  #pathTo(entry: string): X509Certificate[] | "bad authority" | undefined {
    const keysFor = this.#keysOf(entry);
    if (!keysFor) return "bad authority";
    for (const [index, child] of this.#chain.entries()) {
      const key = keysFor(child).find((each) => child.verify(each));
      const parent = key ? undefined : this.#chain.at(index + 1);
      const signer = key ?? parent?.publicKey;
      if (!signer) break;
      this.spentUs += signatureCheckUs(signer);
      if (key) return this.#chain.slice(0, index + 1);
      if (!parent?.ca || !child.checkIssued(parent) || !child.verify(signer)) break;
    }
    return undefined;
  }

  #keysOf(entry: string): ((child: X509Certificate) => KeyObject[]) | undefined {
    const issuersAmong = (certificates: X509Certificate[]) => (child: X509Certificate) =>
      certificates.filter(({ subject }) => subject === child.issuer).map(({ publicKey }) => publicKey);
    if (entry === "public") return issuersAmong(this.#roots);
    if (entry.length === 64)
      return issuersAmong(this.#chain.filter((each) => keyDigestOf(each) === entry.toUpperCase()));
    try {
      const der = Buffer.from(entry, "base64");
      const key = createPublicKey({ key: der, format: "der", type: "spki" });
      return key.export({ type: "spki", format: "der" }).toString("base64") === entry
        ? () => [key]
        : undefined;
    } catch {
      return undefined;
    }
  }

  get #roots(): X509Certificate[] {
    const roots =
      parsedRoots.get(this.#publicRoots) ?? this.#publicRoots.map((pem) => new X509Certificate(pem));
    parsedRoots.set(this.#publicRoots, roots);
    return roots;
  }
}

export function isFitKey({ asymmetricKeyDetails }: KeyObject): boolean {
  const { modulusLength = 0, namedCurve = "" } = asymmetricKeyDetails ?? {};
  return modulusLength >= LEAST_RSA_BITS || CURVES.includes(namedCurve);
}

function isWeak({ raw, publicKey }: X509Certificate): boolean {
  return !isFitKey(publicKey) || WEAK_SIGNATURES.some((identifier) => raw.includes(identifier));
}

function validityOf(path: X509Certificate[]): Validity {
  return {
    fromMs: Math.max(...path.map(({ validFrom }) => Date.parse(validFrom))),
    toMs: Math.min(...path.map(({ validTo }) => Date.parse(validTo))),
  };
}
