// The commands by which a server sends its allow-list.
import { commandGroup, type Companions, define } from "../commands/definition";
import { decimal, NO_VALUE } from "../commands/syntax";
import { LISTED_CARD, UID } from "./list-syntax";
import type { Circumstances } from "./obedience";
import { MOST_CARDS_A_PAGE } from "./reply";

const LIST_NUMBER = decimal(0, 0xffffffff);
const POSITIVE_LIST_NUMBER = decimal(1, 0xffffffff);

/** How a page ends: with where the next begins, or with the version that is now complete. */
export type PageEnd = { readonly after: number } | { readonly version: number };

export interface PageReader {
  announce(version: number): void;
  markWhole(): void;
  addEntry(value: string): void;
  endPage(end: PageEnd): void;
}

const addEntry = (pages: PageReader, value: string): void => pages.addEntry(value);

// A page that has lost cards must not count as complete, so its end is refused with them.
function objection({ replyTo }: Circumstances, { isOverfull }: Companions): string | undefined {
  if (replyTo !== "LS") return "it counts only in the reply to LS";
  return isOverfull ? `the page has over ${MOST_CARDS_A_PAGE} cards` : undefined;
}

export const PAGE_COMMANDS = commandGroup("The allow-list", {
  LS_VER: define({
    syntax: LIST_NUMBER,
    summary:
      "The version of the server's allow-list, which the reader fetches if its own differs; 0 discards it",
    apply: (pages: PageReader, version) => pages.announce(version),
  }),
  LS_ALL: define({
    syntax: NO_VALUE,
    objection,
    summary: "On the first page, says that the whole list follows, and not changes",
    apply: (pages: PageReader) => pages.markWhole(),
  }),
  LS_ADD: define({
    syntax: LISTED_CARD,
    isRepeatable: true,
    objection,
    summary: "Lists a card, or replaces its entry: UID, expiry, digest of its data",
    apply: addEntry,
  }),
  LS_DROP: define({
    syntax: UID,
    isRepeatable: true,
    objection,
    summary: "Takes a card off the list",
    apply: addEntry,
  }),
  LS_NEXT: define({
    syntax: POSITIVE_LIST_NUMBER,
    objection,
    summary: "Another page follows; the reader sends this number back as after",
    apply: (pages: PageReader, after) => pages.endPage({ after }),
  }),
  LS_END: define({
    syntax: POSITIVE_LIST_NUMBER,
    objection,
    summary: "This is the last page, and brings the list to this version",
    apply: (pages: PageReader, version) => pages.endPage({ version }),
  }),
});
