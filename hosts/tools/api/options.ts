// startReader's options, which may come from plain JavaScript.
import { InvalidArgumentError } from "commander";
import type { RoutedBoardOptions } from "../../sim/board/routed-board";
import { parseMac, parseRoute, parseServer } from "../cli/options";
import { InputError } from "../../sim/errors";
import type { ReaderOptions } from "./perigee";

const NAMES = ["server", "routes", "mac", "nfc", "state"];

export function parseOptions(options: ReaderOptions): Omit<RoutedBoardOptions, "onProblem"> {
  if (options?.server === undefined)
    throw new InputError('startReader needs a server, as in { server: "http://127.0.0.1:8080" }');
  const stranger = Object.keys(options).find((name) => !NAMES.includes(name));
  if (stranger !== undefined)
    throw new InputError(`startReader has no option "${stranger}"; these are: ${NAMES.join(", ")}`);
  const { server, routes = [], mac, nfc, state } = options;
  if (!Array.isArray(routes)) throw new InputError("routes: it takes an array of strings");
  if (![undefined, "pn532", "rc522"].includes(nfc)) throw new InputError('nfc: it takes "pn532" or "rc522"');
  return {
    server: parsed("server", server, parseServer),
    route: routes.flatMap((route) => parsed("routes", route, parseRoute)),
    mac: mac === undefined ? undefined : parsed("mac", mac, parseMac),
    state: state === undefined ? undefined : parsed("state", state, String),
    nfc,
  };
}

function parsed<Value>(name: string, text: unknown, parse: (text: string) => Value): Value {
  if (typeof text !== "string") throw new InputError(`${name}: it takes a string`);
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof InvalidArgumentError ? new InputError(`${name}: ${error.message}`) : error;
  }
}
