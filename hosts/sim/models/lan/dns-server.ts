import { isIPv4 } from "node:net";
import { Misuse } from "../../errors";
import type { Host } from "./host";
import { octetsOf, Port, type UdpPacket } from "./packets";

const Type = { A: 1, CNAME: 5 };
// A response, with recursion desired and available.
const ANSWER_FLAGS = 0x8180;
const Result = { found: 0, failure: 2, noSuchName: 3 };
const MOST_ALIASES = 12;
const USUAL_TTL_SECONDS = 300;

const bigEndian16 = (value: number): number[] => [value >>> 8, value].map((byte) => byte & 0xff);
const canonical = (name: string): string => name.toLowerCase().replace(/\.$/, "");

/** A recursive name server (RFC 1035) that knows only the records that it is given. It compresses its answers. */
export class DnsServer {
  isOn = true;
  /** False to name an alias and leave the reader to ask for its address. */
  followsAliases = true;
  /** What is sent in place of each answer. */
  rewrite: (answer: Buffer) => Uint8Array[] = (answer) => [answer];
  readonly #records = new Map<string, { target: string; ttlSeconds: number }>();

  /** The target is addresses with commas between them, or another name, or undefined to remove the record. */
  setRecord(name: string, target: string | undefined, ttlSeconds = USUAL_TTL_SECONDS): void {
    if (target === undefined) this.#records.delete(canonical(name));
    else this.#records.set(canonical(name), { target: canonical(target), ttlSeconds });
  }

  /** Unless the host's port is taken, as by a route. */
  serveAt(host: Host): void {
    if (!host.udpServices.has(Port.dns))
      host.udpServices.set(Port.dns, (packet) => this.#receive(host, packet));
  }

  #receive(host: Host, packet: UdpPacket): void {
    const query = Buffer.from(packet.data);
    const name = questionIn(query);
    if (!this.isOn) return;
    for (const data of this.rewrite(this.#answer(query.readUInt16BE(), name)))
      host.sendUdp({ to: packet.from, fromPort: Port.dns, toPort: packet.fromPort, data });
  }

  #answer(id: number, question: string): Buffer {
    const bytes = [id, 0, 1, 0, 0, 0].flatMap(bigEndian16);
    const written = new Map<string, number>();
    const writeName = (name: string): void => {
      const earlier = written.get(name);
      if (name === "") return void bytes.push(0);
      if (earlier !== undefined) return void bytes.push(...bigEndian16(0xc000 | earlier));
      const [label, ...rest] = name.split(".");
      written.set(name, bytes.length);
      bytes.push(label.length, ...Buffer.from(label));
      writeName(rest.join("."));
    };
    writeName(question);
    bytes.push(0, Type.A, 0, 1);

    let count = 0;
    let result = Result.failure;
    for (let name = question; count <= MOST_ALIASES && result === Result.failure;) {
      const record = this.#records.get(name);
      if (!record) {
        result = Result.noSuchName;
        break;
      }
      const { target, ttlSeconds } = record;
      const isAlias = !isIPv4(target.split(",")[0]);
      for (const value of target.split(",")) {
        writeName(name);
        bytes.push(
          ...[isAlias ? Type.CNAME : Type.A, 1, ttlSeconds >>> 16, ttlSeconds, 0].flatMap(bigEndian16),
        );
        const start = bytes.length;
        if (isAlias) writeName(value);
        else bytes.push(...octetsOf(value));
        bytes.splice(start - 2, 2, ...bigEndian16(bytes.length - start));
        count++;
      }
      if (!isAlias || !this.followsAliases) result = Result.found;
      name = target;
    }
    const answer = Buffer.from(bytes);
    answer.writeUInt16BE(ANSWER_FLAGS | result, 2);
    answer.writeUInt16BE(count, 6);
    return answer;
  }
}

/** Throws unless it is a plain recursive query for one name's address. */
export function questionIn(data: Uint8Array): string {
  const query = Buffer.from(data);
  const labels: string[] = [];
  let at = 12;
  for (; query[at] > 0 && query[at] < 64; at += 1 + query[at])
    labels.push(query.toString("latin1", at + 1, at + 1 + query[at]));
  if (query.toString("hex", 2, 12) !== "01000001000000000000" || query.toString("hex", at) !== "0000010001")
    throw new Misuse("the DNS server got something that is no recursive query for an address");
  return canonical(labels.join("."));
}
