// What the example server records: taps, their holders, shifts and door events.
const { exampleServer, MAC, tapFields, timeFields, timeIn } = require("#support/example-server");
const { CARD, UID } = require("#support/site");

const { admin, enrolledClient, enrolledSite, execute, php, table } = exampleServer();
const GRANTED = "decision=granted&";
const UNSET = "2000-01-01 00:00:04";

const columns = async (report, ...names) =>
  (await table(report)).map((row) => names.map((name) => row[name]).join(" "));

test("taps keep their holder when the card is revoked and reissued", async () => {
  await admin("card", UID, "Ann");
  const site = await enrolledSite();
  await site.opens(CARD);
  await admin("revoke", UID);
  await admin("card", UID, "Bob");
  await site.opens(CARD);
  expect(await columns("attendance", "holder", "taps")).toEqual(["Ann 1", "Bob 1"]);
  expect(await columns("taps", "holder")).toEqual(["Ann", "Bob"]);
});

test("a tap that waited in the log goes to whoever had the card when it was made", async () => {
  await admin("card", UID, "Ann");
  await execute("UPDATE holders SET since = since - 3600");
  await admin("card", UID, "Bob");
  const reader = await enrolledClient();
  await reader.send("CB", `${tapFields(UID, 1, timeIn(-7200))}decision=unlisted&`);
  for (const [index, seconds] of [-3700, -60, 60].entries())
    await reader.send("CB", tapFields(UID, 2 + index, timeIn(seconds)) + GRANTED);
  expect(await columns("taps", "holder")).toEqual(["", "Ann", "Ann", "Bob"]);
});

test("a night shift is one shift, and so is each of the nights and days that follow", async () => {
  await admin("card", UID, "Ann");
  const reader = await enrolledClient();
  const times = [
    "01 23:00",
    "02 03:00",
    "02 07:00",
    "02 22:50",
    "03 07:05",
    "05 09:00",
    "05 17:00",
    "06 08:30",
  ];
  // Logs come in any order.
  for (const [seq, time] of [...times.entries()].reverse())
    await reader.send("CB", tapFields(UID, seq, `2026-03-${time}:00`) + GRANTED);
  await reader.send("CB", `${tapFields(UID, 9, "2026-03-01 15:00:00")}decision=expired&`);
  expect(await columns("attendance", "day", "first", "last", "taps", "hours")).toEqual([
    "2026-03-01 23:00:00 07:00:00 3 8.00",
    "2026-03-02 22:50:00 07:05:00 2 8.25",
    "2026-03-05 09:00:00 17:00:00 2 8.00",
    "2026-03-06 08:30:00 08:30:00 1 0.00",
  ]);
  await admin("shift", "8");
  expect(await columns("attendance", "taps")).toEqual(["3", "1", "1", "2", "1"]);
  for (const hours of ["0", "49", "8h"])
    expect((await php(["shift", hours])).stderr).toContain("from 1 to 48");
});

test("a reader with a new EEPROM numbers its taps from 1, and both first taps are kept", async () => {
  await admin("card", UID, "Ann");
  await (await enrolledSite()).opens(CARD);
  await execute("UPDATE taps SET at = '2026-03-01 09:00:00'");
  // With the same seed it would repeat the first reader's nonces, which no real board does.
  await (await enrolledSite({ seed: 2 })).opens(CARD);
  const [old, recent] = await table("taps");
  expect([old.at, recent.seq]).toEqual(["2026-03-01 09:00:00", old.seq]);
});

test("taps with one number are one tap only if their times agree, in whatever order they come", async () => {
  await admin("card", UID, "Ann");
  const reader = await enrolledClient();
  const [first, second] = ["2026-03-01 09:00:00", "2026-04-01 09:00:00"];
  await reader.send("CO", `${tapFields(UID, 1, first)}kind=classic&`);
  for (const cmd of ["CB", "CB"]) await reader.send(cmd, tapFields(UID, 1, second) + GRANTED);
  expect(await columns("taps", "at", "online", "offline", "kind")).toEqual([
    `${first} granted  classic`,
    `${second}  granted `,
  ]);
  await reader.send("CO", tapFields(UID, 1, second));
  expect(await columns("taps", "online")).toEqual(["granted", "granted"]);
});

test("a tap from before the clock was set matches its own CB, and not one from a later EEPROM", async () => {
  const reader = await enrolledClient();
  await reader.send("CO", tapFields(UID, 1, UNSET));
  await execute("UPDATE taps SET at = '2026-03-01 09:00:00'");
  await reader.send("CB", tapFields(UID, 1, timeIn(-3600)) + GRANTED);
  await reader.send("CO", tapFields(UID, 1, UNSET));
  const trueTime = timeIn(-2);
  for (const time of [trueTime, UNSET]) await reader.send("CB", tapFields(UID, 1, time) + GRANTED);
  expect(await table("taps")).toMatchObject([
    { at: "2026-03-01 09:00:00", online: "unlisted", offline: "" },
    { online: "", offline: "granted" },
    { at: trueTime, online: "unlisted", offline: "granted" },
  ]);
});

test("an alarm that is sent again is recorded once, and every health field is kept", async () => {
  const reader = await enrolledClient();
  for (const event of ["stuck", "forced", "forced"])
    await reader.send("SW", `${timeFields("2026-03-01 09:00:00")}event=${event}&`);
  expect(await columns("doors", "mac", "event")).toEqual([`${MAC} stuck`, `${MAC} forced`]);
  await reader.send("HB", "up=5&refused=&lost=2&rollback=0.2.0&");
  expect(await columns("readers", "health")).toEqual(["up=5 refused= lost=2 rollback=0.2.0"]);
});
