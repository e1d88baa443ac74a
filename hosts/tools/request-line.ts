// What the tools know about the first line of a reader's request.

/** The values of its `cmd` field. */
export const REQUEST_NAMES = ["PU", "HB", "CO", "COUT", "R_APDU", "SW", "PG", "CB", "LS"];

/** Takes the line, or the whole request. */
export function queryOf(request: string): URLSearchParams {
  return new URLSearchParams(/\?(\S*)/.exec(request)?.[1]);
}
