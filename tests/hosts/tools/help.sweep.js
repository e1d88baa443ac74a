const { perigee } = require("#support/command");

test("every subcommand's --help has an example of it, with only options that it has", async () => {
  const { stdout } = await perigee(["--help"]);
  const names = [...stdout.split("Commands:")[1].matchAll(/^ {2}([a-z]\w*)/gm)].map(([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(["sim", "check", "demo"]));

  for (const name of names.filter((each) => each !== "help")) {
    const { status, stdout: help } = await perigee([name, "--help"]);
    const [manual, examples = ""] = help.split(/^Examples?:$/m);
    const commands = examples.match(new RegExp(`perigee ${name}\\b.*`, "g")) ?? [];
    const unknown = (commands.join(" ").match(/--[\w-]+/g) ?? []).filter(
      (flag) => !manual.includes(`${flag} `),
    );
    expect({ name, status, hasExample: commands.length > 0, unknown }).toEqual({
      name,
      status: 0,
      hasExample: true,
      unknown: [],
    });
  }
});
