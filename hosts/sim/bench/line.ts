import { once } from "node:events";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { InputError } from "../errors";

const BAUD = 921_600;

export interface Line {
  readonly stream: Duplex;
  close(): void;
}

/** A number is a TCP port on this machine, where an emulator offers its UART. Anything else is a serial port. */
export async function openLine(port: string): Promise<Line> {
  const tcpPort = /^(?:(?:127\.0\.0\.1|localhost):)?(\d+)$/i.exec(port.trim())?.[1];
  if (tcpPort === undefined && /:\d+$/.test(port))
    throw new InputError("--device takes a serial port, or a TCP port on this machine such as 5555");
  try {
    return await (tcpPort === undefined ? openSerial(port.trim()) : openTcp(Number(tcpPort)));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause =
      code === "ECONNREFUSED" ? "nothing listens there" : message.replace(/^Error: |, cannot open.*/g, "");
    throw new InputError(`cannot open the device at ${port}: ${cause}`);
  }
}

async function openTcp(port: number): Promise<Line> {
  const stream = connect({ host: "127.0.0.1", port, noDelay: true });
  await once(stream, "connect");
  return { stream, close: () => stream.destroySoon() };
}

async function openSerial(path: string): Promise<Line> {
  // Loaded only now, since it has native code that most runs do not need.
  const { SerialPort } = await import("serialport");
  const stream = new SerialPort({ path, baudRate: BAUD });
  await once(stream, "open");
  return { stream, close: () => void (stream.isOpen && stream.close()) };
}
