// The lines that move cards.
import { existsSync } from "node:fs";
import { InputError } from "../../sim/errors";
import { flickering, holding, MOST_WALLET_CARDS, removeAll, removing, tapping } from "./card-steps";
import { durationMsIn, type Verb } from "./verb";

// A plus with a space on each side, unless it is within quotes.
const FIRST_CARD = /^(".*?"|'.*?'|.*?) ?(?:\s\+(?:\s(.*)|$)|$)/s;
// In no unit longer than seconds, since "2d" may be the last byte of a UID that is written with spaces.
const FLICKER_TIMES = /\s([\d.]+ ?m?s)(?:\s+([\d.]+ ?m?s))?(?:\s+(-?[\d.]+))?$/i;

// A file manager copies a path in quotes.
const unquoted = (text: string): string => text.replace(/^(["'])(.*)\1$/, "$2");

function walletIn(text: string): string[] {
  // A file may have " + " in its name.
  if (existsSync(unquoted(text))) return [unquoted(text)];
  const cards: string[] = [];
  for (let rest: string | undefined = text; rest !== undefined && cards.length <= MOST_WALLET_CARDS;) {
    const [, card, others]: (string | undefined)[] = FIRST_CARD.exec(rest.trim()) ?? [];
    if (!card || /(^|\s)\+$|^\+\s/.test(rest.trim())) throw new InputError("a + needs a card on each side");
    cards.push(unquoted(card.trim()));
    rest = others;
  }
  return cards;
}

export const CARD_VERBS: Verb[] = [
  {
    usage: "tap CARD [+ CARD]...",
    meaning: "hold for 300 ms: classic1k:0E980F53, a card file, or several as a wallet",
    parse: (rest) => (rest ? tapping(walletIn(rest)) : undefined),
  },
  {
    usage: "hold CARD [+ CARD]...",
    meaning: "put a card, or a wallet, in the field",
    parse: (rest) => (rest ? [holding(walletIn(rest))] : undefined),
  },
  {
    usage: "remove [CARD]",
    meaning: "take every card out, or this one",
    parse: (rest) => [rest ? removing(walletIn(rest)) : removeAll],
  },
  {
    usage: "flicker CARD [100ms 60ms [11]]",
    meaning: "a card at the field's edge: so long in, so long out, so many times",
    parse(rest) {
      const timing = FLICKER_TIMES.exec(rest);
      if (!timing) return rest ? flickering(walletIn(rest)) : undefined;
      const [, inText, outText, times] = timing;
      if (outText === undefined) return undefined;
      return flickering(walletIn(rest.slice(0, timing.index).trim()), {
        inMs: durationMsIn(inText),
        outMs: durationMsIn(outText),
        times: times === undefined ? undefined : Number(times),
      });
    },
  },
];
