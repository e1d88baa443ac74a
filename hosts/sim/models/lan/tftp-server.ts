import type { BoardClock, Scheduled } from "../../clock";
import { Misuse } from "../../errors";
import type { Host } from "./host";
import { Port, TftpOpcode, type UdpPacket } from "./packets";

const ErrorCode = { notFound: 1, unknownTransfer: 5, badOptions: 8 };
const PLAIN_BLOCK_BYTES = 512;
const RESEND_US = 1_000_000;
const SENDINGS = 12;
const MOST_REQUESTS = 100;

function packetOf(opcode: number, number: number, rest: Uint8Array): Buffer {
  return Buffer.from([0, opcode, (number >> 8) & 0xff, number & 0xff, ...rest]);
}

const errorOf = (code: number, text: string): Buffer =>
  packetOf(TftpOpcode.error, code, Buffer.from(`${text}\0`));

/** A read-only TFTP server (RFC 1350, 2347 and 2348). It stops the run if the reader sends something malformed. */
export class TftpServer {
  /** While there are none, it is as if there were no server. */
  readonly files = new Map<string, Uint8Array>();
  /** The latest hundred, repeats included. The address is the one at which the server was asked. */
  readonly requests: { address: string; fileName: string }[] = [];
  /** False silences transfers that are under way, too. */
  isOn = true;
  ignoresOptions = false;
  refusesOptions = false;
  largestBlockBytes = 65_464;
  /** Called just before a block is first sent. Blocks count from 1, and do not wrap here. */
  onBlock: ((number: number) => void) | undefined;
  /** What is sent in place of each packet. */
  rewrite: (packet: Buffer) => Uint8Array[] = (packet) => [packet];
  readonly #clock: BoardClock;

  constructor(clock: BoardClock) {
    this.#clock = clock;
  }

  /** Unless the host's port is taken, as by a route. */
  serveAt(host: Host): void {
    if (!host.udpServices.has(Port.tftp))
      host.udpServices.set(Port.tftp, (packet) => this.#receive(host, packet));
  }

  #receive(host: Host, request: UdpPacket): void {
    if (!this.isOn || this.files.size === 0 || request.to !== host.address) return;
    const { fileName, wantedBytes } = readRequest(request.data);
    if (this.requests.push({ address: host.address, fileName }) > MOST_REQUESTS) this.requests.shift();
    const file = this.files.get(fileName);
    const port = host.freshUdpPort();
    if (wantedBytes && this.refusesOptions)
      return this.#send(host, port, request, errorOf(ErrorCode.badOptions, "Options refused"));
    if (!file) return this.#send(host, port, request, errorOf(ErrorCode.notFound, "File not found"));
    const isAgreed = wantedBytes !== undefined && !this.ignoresOptions;
    this.#transfer(
      host,
      port,
      request,
      file,
      isAgreed ? Math.min(wantedBytes, this.largestBlockBytes) : undefined,
    );
  }

  #transfer(host: Host, port: number, client: UdpPacket, file: Uint8Array, agreedBytes?: number): void {
    const size = agreedBytes ?? PLAIN_BLOCK_BYTES;
    const lastBlock = Math.floor(file.length / size) + 1;
    let block = 0;
    let resend: Scheduled | undefined;
    const end = (): void => {
      resend?.cancel();
      host.retireUdpPort(port);
    };
    const offer = (packet: Buffer, sendings = 0): void => {
      if (sendings === SENDINGS) return end();
      resend?.cancel();
      resend = this.#clock.after(RESEND_US, () => offer(packet, sendings + 1));
      this.#send(host, port, client, packet);
    };
    const offerNextBlock = (): void => {
      block++;
      this.onBlock?.(block);
      offer(packetOf(TftpOpcode.data, block, file.subarray((block - 1) * size, block * size)));
    };
    host.udpServices.set(port, (packet) => {
      const data = Buffer.from(packet.data);
      const opcode = data.length >= 4 ? data.readUInt16BE() : undefined;
      const isError = opcode === TftpOpcode.error && data.indexOf(0, 4) === data.length - 1;
      if (!isError && (opcode !== TftpOpcode.ack || data.length !== 4))
        throw new Misuse("the TFTP server got something that is neither an ACK nor an ERROR");
      if (!this.isOn) return;
      if (packet.from !== client.from || packet.fromPort !== client.fromPort) {
        if (!isError)
          this.#send(host, port, packet, errorOf(ErrorCode.unknownTransfer, "Unknown transfer ID"));
      } else if (isError) end();
      // A repeated ACK is ignored (RFC 1123, 4.2.3.1).
      else if (data.readUInt16BE(2) === block % 0x10000) (block === lastBlock ? end : offerNextBlock)();
    });
    if (agreedBytes) offer(Buffer.from([0, TftpOpcode.optionAck, ...Buffer.from(`blksize\0${size}\0`)]));
    else offerNextBlock();
  }

  #send(host: Host, fromPort: number, client: UdpPacket, packet: Buffer): void {
    if (!this.isOn) return;
    for (const data of this.rewrite(packet))
      host.sendUdp({ to: client.from, fromPort, toPort: client.fromPort, data });
  }
}

function readRequest(data: Uint8Array): { fileName: string; wantedBytes: number | undefined } {
  const text = Buffer.from(data).toString("latin1", 2);
  const [, fileName, size] = /^([^\0]+)\0octet\0(?:blksize\0(\d+)\0)?$/i.exec(text) ?? [];
  if (data[0] !== 0 || data[1] !== TftpOpcode.read || !fileName)
    throw new Misuse("the TFTP server got something that is no request to read in octet mode");
  return { fileName, wantedBytes: size ? Number(size) : undefined };
}
