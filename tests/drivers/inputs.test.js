const { Site, runningSite } = require("#support/site");

const changes = (site) => site.server.of("SW").map(({ query }) => query.contact1 + query.contact2);

function drive(site, input, ...durationsMs) {
  durationsMs.forEach((ms, index) => {
    site.board.setInput(input, index % 2 ? "high" : "low");
    site.wait(ms);
  });
  return site;
}

test("a contact that bounces is reported once", () => {
  expect(changes(drive(runningSite(), 1, 1, 3, 2, 5, 8, 1, 500))).toEqual(["01"]);
});

test("a glitch is not reported", () => {
  expect(changes(drive(runningSite(), 2, 10, 500))).toEqual([]);
});

test("every settled change is reported in order, however slow the server", () => {
  const site = runningSite({ answers: { SW: { body: "", delayMs: 1000 } } });
  drive(drive(site, 1, 30, 30, 30), 2, 30, 30).wait(6000);
  expect(changes(site)).toEqual(["01", "11", "01", "00", "01"]);
});

test("a level that was there at power-up is no change", () => {
  const site = new Site();
  site.board.setInput(2, "low");
  expect(changes(site.boot())).toEqual([]);
  expect(site.command("").server.of("PG")[0].query).toMatchObject({ contact1: "1", contact2: "0" });
});

test("GRNT in the reply to an exit button opens the door", () => {
  expect(drive(runningSite({ answers: { SW: "GRNT=03" } }), 1, 4000).lengths("relay")).toEqual([3000]);
});
