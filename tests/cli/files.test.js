import { test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";
import { temporaryFolder } from "../commands/npm.js";
import { commandLine } from "./support.js";

test("a file that would lose something on its way to JSON is refused", async (t) => {
  const cli = commandLine([process.execPath, inRoot("build/cli/burgee.js")], temporaryFolder(t), {});
  for (const [input, message] of [
    ["a: 1\nb: !!set {x, y}", /line 2: JSON has no !!set/],
    ["a: !!omap [x: 1]", /JSON has no !!omap/],
    ["a: !!binary aGk=", /JSON has no !!binary/],
    ["a: &loop [*loop]", /\*loop is inside what it stands for/],
    [Buffer.from('\ufeff{"a": "\ud800"}', "utf16le"), /is not UTF-16, at line 1/],
  ]) {
    await cli.fails(["plan", "-"], message, { input });
  }
});
