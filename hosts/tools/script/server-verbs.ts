// The lines that make the reader's web server fail, whether it is real or on the virtual LAN.
import { InputError } from "../../sim/errors";
import type { CallAnswer } from "../../sim/models/lan/faults";
import { BLIND_TO_TLS } from "../../sim/models/lan/proxied-connection";
import { REQUEST_NAMES } from "../request-line";
import { choice, delayUsIn, lanVerb, shareIn, type Step, type Verb } from "./verb";

/** Undefined stands for every request. */
function cmdIn(text: string | undefined): string | undefined {
  const cmd = text?.toUpperCase();
  if (cmd === undefined || REQUEST_NAMES.includes(cmd)) return cmd;
  throw new InputError(`"${cmd.slice(0, 20)}" is not a request; these are: ${REQUEST_NAMES.join(", ")}`);
}

function statusIn(text: string): number {
  if (!/^[2-5]\d\d$/.test(text)) throw new InputError("a status is 200 to 599, or off");
  return Number(text);
}

/** The proxy would never see a request on the connection that the reader keeps, and so would do nothing. */
function proxyVerb(...definition: Parameters<typeof lanVerb>): Verb {
  const verb = lanVerb(...definition);
  const check: Step = ({ secureTraffic }) => {
    if (secureTraffic.isOpen) throw new InputError(BLIND_TO_TLS);
  };
  return { ...verb, parse: (rest) => verb.parse(rest)?.flatMap((step) => [check, step]) };
}

export const SERVER_VERBS: Verb[] = [
  lanVerb(
    "server refuse|ignore [30%]",
    "all of the reader's connections, or this share",
    /^(refuse|ignore)(?: (.+))?$/,
    (answer, text = "100%") => {
      const calls = { answer: answer as CallAnswer, share: shareIn(text) };
      return ({ faults }) => (faults.calls = calls);
    },
  ),
  choice("server", ["accept"], "let connections through again", (board, answer) => {
    board.hardware.lan.faults.calls = { answer, share: 1 };
  }),
  proxyVerb(
    "server delay 2.5s [CMD]",
    "hold back every reply, or those to CO, HB and so on; 0s ends it",
    /^delay (\S+(?: m?s)?)(?: (\S+))?$/,
    (text, name) => {
      const [delayUs, cmd] = [delayUsIn(text), cmdIn(name)];
      return ({ proxy }) => proxy.delayUs.set(delayUs, cmd);
    },
  ),
  proxyVerb(
    "server status 429|off [CMD] [30%]",
    "answer with this status in the server's place",
    /^status (\S+)(?: ([a-z]\w*))?(?: ([^a-z]+))?$/,
    (text, name, share) => {
      if (text === "off" && share !== undefined) throw new InputError("server status off takes no share");
      const status = text === "off" ? undefined : { code: statusIn(text), share: shareIn(share ?? "100%") };
      const cmd = cmdIn(name);
      return ({ proxy }) => proxy.status.set(status, cmd);
    },
  ),
  proxyVerb(
    "server hang [off] [CMD]",
    "take requests in the server's place, and never answer",
    /^hang( off)?(?: (\S+))?$/,
    (off, name) => {
      const cmd = cmdIn(name);
      return ({ proxy }) => proxy.hangs.set(off === undefined, cmd);
    },
  ),
];
