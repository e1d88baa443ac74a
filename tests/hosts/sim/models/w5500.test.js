// The W5500's model on its own, used in the ways that WIZnet's ioLibrary uses the chip and our driver does not.
const { Hardware } = require("#sim/board/hardware");
const { BoardClock } = require("#sim/clock");

const PEER = "192.168.7.50";
const [COMMON, SOCKET, TX] = [0, 1, 2];
const Sn = {
  MR: 0x00,
  CR: 0x01,
  IR: 0x02,
  PORT: 0x04,
  DHAR: 0x06,
  DIPR: 0x0c,
  TX_FSR: 0x20,
  TX_RD: 0x22,
  TX_WR: 0x24,
};
const [OPEN, CONNECT, SEND] = ["01", "04", "20"];
const [TIMEOUT, SEND_OK] = [0x08, 0x10];

/** The chip, with a MAC address and nothing else set. */
function bench() {
  const clock = new BoardClock();
  const { ethernet, lan } = new Hardware(clock, () => {}, {});
  const frame = (control, offset, data) => {
    const bytes = Buffer.from([offset >> 8, offset, control, ...data]);
    ethernet.select();
    ethernet.exchange(bytes);
    ethernet.deselect();
    clock.spend(5);
    return bytes.subarray(3);
  };
  const read = (block, offset, length = 1) =>
    frame(block << 3, offset, Buffer.alloc(length)).readUIntBE(0, length);
  const write = (block, offset, hex) => void frame((block << 3) | 4, offset, Buffer.from(hex, "hex"));
  const open = (mode) => {
    write(SOCKET, Sn.MR, mode);
    write(SOCKET, Sn.PORT, "c000");
    write(SOCKET, Sn.CR, OPEN);
    write(SOCKET, Sn.DIPR, "c0a807320050");
  };
  const send = (hex) => {
    const pointer = read(SOCKET, Sn.TX_WR, 2);
    write(TX, pointer, hex);
    write(SOCKET, Sn.TX_WR, ((pointer + hex.length / 2) & 0xffff).toString(16).padStart(4, "0"));
    write(SOCKET, Sn.CR, SEND);
  };
  /** Returns the peer's end. */
  const connect = (mode) => {
    let connection;
    lan.host(PEER).services.set(80, (caller) => (connection = caller.accept()));
    write(COMMON, 0x0f, "c0a807c8");
    open(mode);
    write(SOCKET, Sn.CR, CONNECT);
    clock.spend(5000);
    return connection;
  };
  clock.spend(1000);
  write(COMMON, 0x09, "020000000001");
  return { clock, ethernet, lan, read, write, open, send, connect };
}

test("each buffer is 2 KiB, and may be set to that but to nothing else", () => {
  const { read, write } = bench();
  write(SOCKET, 0x1e, "0202");
  expect(read(SOCKET, 0x1e, 2)).toBe(0x0202);
  expect(() => write(SOCKET, 0x1f, "10")).toThrow("has no model of 16 KiB buffers");
});

test("the chip may be used straight after a soft reset, but not after a hard one", () => {
  const { ethernet, read, write } = bench();
  write(COMMON, 0x00, "80");
  expect([read(COMMON, 0x00), read(COMMON, 0x09, 6)]).toEqual([0, 0]);
  ethernet.reset();
  expect(() => read(COMMON, 0x00)).toThrow("within 1 ms");
});

test.each([
  ["01", 200],
  ["21", 0],
])("in socket mode %s an acknowledgement is held back for %i ms", (mode, heldMs) => {
  const { clock, connect } = bench();
  const peer = connect(mode);
  const startUs = clock.nowUs;
  peer.write(Buffer.of(1));
  while (peer.unacknowledgedBytes > 0 && clock.nowUs < 1e6) clock.spend(100);
  expect(clock.nowUs - startUs).toBe(1000 * (heldMs + 1));
});

test.each([
  ["transmission", SEND_OK, 0],
  ["acknowledgement", 0, 3],
])("with SEND_OK at the %s, free space still waits for the peer", (sendOkAt, flag, bytesBehind) => {
  const { clock, ethernet, read, send, connect } = bench();
  const state = () => [
    read(SOCKET, Sn.IR) & SEND_OK,
    (read(SOCKET, Sn.TX_WR, 2) - read(SOCKET, Sn.TX_RD, 2)) & 0xffff,
    read(SOCKET, Sn.TX_FSR, 2),
  ];
  ethernet.sendOkAt = sendOkAt;
  connect("21");
  send("010203");
  expect(state()).toEqual([flag, bytesBehind, 2045]);
  clock.spend(1000);
  expect(state()).toEqual([SEND_OK, 0, 2048]);
});

test.each([
  ["SEND_OK and the holder's MAC address if it is in use", true, [SEND_OK, 0x0200c0a80732]],
  ["TIMEOUT if it is free", false, [TIMEOUT, 0]],
])("a datagram from 0.0.0.0 to an address ends in %s", (_, isInUse, expected) => {
  const { clock, lan, read, open, send } = bench();
  if (isInUse) lan.host(PEER);
  open("02");
  send("00");
  clock.spend(2_000_000);
  expect([read(SOCKET, Sn.IR), read(SOCKET, Sn.DHAR, 6)]).toEqual(expected);
});
