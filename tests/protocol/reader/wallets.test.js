const { CHIPS, siteWith } = require("#support/cards");
const { block } = require("#support/orbit-server");
const { runningSite } = require("#support/site");

const [BADGE, BANK_CARD] = ["classic1k:5A6B7C8D", "iso4a:11223344"];
const isBadge = ({ query }) => query.uid === "5A6B7C8D";

describe.each(CHIPS)("on a %s, a wallet with a bank card in it", (chip) => {
  test.each([
    ["DENY", `tap ${BADGE} + ${BANK_CARD}`],
    ["GRNT=00", `tap ${BADGE} + ${BANK_CARD}`],
    ["DENY", `hold ${BADGE}`, "wait 150ms", `tap ${BANK_CARD}`],
    ["DENY", `hold ${BANK_CARD}`, "wait 150ms", `tap ${BADGE}`],
  ])("opens the door for its whole time, although the server says %s (%s)", (refusal, ...lines) => {
    const site = siteWith(chip, "COUT=1");
    site.server.answers = { CO: (request) => (isBadge(request) ? "GRNT=05" : refusal) };
    site.server.answers.COUT = (request) => (isBadge(request) ? "" : refusal);
    expect(site.play(...lines, "wait 6s").lengths("relay")).toEqual([5000]);
    expect(site.server.of("CO")).toHaveLength(2);
  });
});

test("the refusal of a card that came afterwards still ends the grant, and so does the card's own", () => {
  const site = runningSite({ answers: { CO: (request) => (isBadge(request) ? "GRNT=05" : "DENY") } });
  expect(site.tap(BADGE).tap(BANK_CARD).isOn("relay")).toBe(false);
  site.wait(2000).command("COUT=1").server.answers.COUT = "DENY";
  expect([site.tap(BADGE).isOn("relay"), site.wait(300).isOn("relay")]).toEqual([true, false]);
});

test("a slow refusal does not end the grant of the next person", () => {
  const CO = (request) => (isBadge(request) ? "GRNT=05" : { body: block("DENY"), delayMs: 2000 });
  expect(
    runningSite({ answers: { CO } }).tap(BANK_CARD).wait(500).tap(BADGE).wait(6000).lengths("relay"),
  ).toEqual([5000]);
});
