// A web server on the virtual LAN, whose every packet and delay a test can choose.

const page = (body, status = 200) => `HTTP/1.0 ${status} Status\r\nContent-Type: text/html\r\n\r\n${body}`;
const block = (commands) => `<ORBIT>${commands}</ORBIT>`;

/**
 * An answer is a string of commands, or an object:
 * - `body` and `status`, or `raw` for the whole response, or `packets` for it in pieces;
 * - `delayMs` before the first packet and `gapMs` between packets;
 * - `then`: "close" (the default), "reset" or "hang"; `endless` is repeated for as long as the reader takes it.
 */
class OrbitServer {
  /** `{ t, cmd, query, line, text, port }` for each request that arrived whole. */
  requests = [];
  /** "accept", "refuse" or "ignore". */
  mode = "accept";
  /** By cmd: an answer, or a function from the request to one. */
  answers = {};
  /** Turns a string of commands into the answer. */
  sign = (_request, commands) => ({ body: block(commands) });

  constructor(board, address = "192.168.7.191", port = 80) {
    this.board = board;
    this.host = board.hardware.lan.host(address);
    this.host.services.set(port, (caller) => {
      if (this.mode === "refuse") caller.refuse();
      if (this.mode === "accept") this.#serve(caller.accept(), caller.port);
    });
  }

  of(cmd) {
    return this.requests.filter((request) => request.cmd === cmd);
  }

  /** Records a whole request, and returns its answer as an object. */
  answerTo(text, port) {
    const [line] = text.split("\r\n");
    const query = Object.fromEntries(new URLSearchParams(line.split(" ")[1].split("?")[1]));
    const request = { t: this.board.nowMs, cmd: query.cmd, query, line, text, port };
    this.requests.push(request);
    const entry = this.answers[request.cmd] ?? this.answers.other;
    const answer = (typeof entry === "function" ? entry(request) : entry) ?? "";
    return typeof answer === "string" ? this.sign(request, answer) : answer;
  }

  #serve(connection, port) {
    let text = "";
    connection.events.onPeerFinished = () => connection.finish();
    connection.events.onData = (data) => {
      text += Buffer.from(data).toString("latin1");
      if (!text.endsWith("\r\n\r\n")) return;
      this.#answer(connection, this.answerTo(text, port));
    };
  }

  #answer(
    connection,
    { body = "", status, raw = page(body, status), packets = [raw], delayMs = 0, gapMs = 0, ...rest },
  ) {
    const { then = "close", endless } = rest;
    const write = (packet) => connection.write(Buffer.from(packet, "latin1"));
    const sendFrom = (index) => {
      if (connection.isEnded) return;
      if (index < packets.length) {
        write(packets[index]);
        this.board.clock.after(1000 * gapMs, () => sendFrom(index + 1));
      } else if (endless) {
        connection.events.onDrained = () => write(endless);
        write(endless);
      } else if (then === "close") {
        connection.finish();
      } else if (then === "reset") {
        if (connection.unacknowledgedBytes === 0) connection.reset();
        else connection.events.onDrained = () => connection.reset();
      }
    };
    this.board.clock.after(1000 * delayMs, () => sendFrom(0));
  }
}

module.exports = { OrbitServer, page, block };
