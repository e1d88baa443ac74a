const { cardsNumbered, ListServer, uidOf } = require("#support/allow-list");
const { desfire, pattern } = require("#support/cards");
const { secureSite } = require("#support/https");
const { startSigning } = require("#support/signing");

test("the longest settings are saved while HTTPS hangs and every queue is full", () => {
  const site = secureSite({
    settings: [`AUTH=${"t".repeat(560)}`, `WN=${"w".repeat(253)}`, "OFLE=1", "DHCP=1"],
  });
  new ListServer(startSigning(site.wait(5000))).publish(cardsNumbered(10));
  site.command("PBKT=50000000\nHB=5\nHRTM=60\nSEQ=1\nHEALTH=1\nOFGRNT=1\nDOOR_IN=2");
  for (let number = 0; number < 190; number++) site.tap(`classic1k:${uidOf(100 + number)}`, 50);
  site.hardware.sdCard.faults.isSlow = true;
  site.server.answers = { other: { then: "hang" } };
  for (let number = 0; number < 33; number++) {
    site.board.setInput(1, number % 2 ? "high" : "low");
    site.tap(`classic1k:${uidOf(1000 + number)}`, 50);
  }
  const { card, commands } = desfire({ files: [{ data: pattern(1024) }] });
  for (const command of commands.split("\n")) site.console(command);
  site.board.hold(card);
  site.play("ping icmp", "ping tcp").console("RCR=35");
  expect(site.wait(5000).boot().settings().RCR).toBe("35");
});
