// `burgee types` and `burgee refs`.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { attempt, inRoot } from "../../scripts/lib/command.js";
import { packageCommand } from "../../scripts/lib/tools.js";
import { createFlag, DAY, ok, startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

// tsc fails on a line marked as an error that is none.
const WITH_OPENFEATURE = `
import { OpenFeature } from "@openfeature/server-sdk";
const client = OpenFeature.getClient();
client.getBooleanValue("dark-mode", false);
client.getObjectValue("limits", {});
// @ts-expect-error
client.getBooleanValue("dark-mdoe", false);
// @ts-expect-error
client.getStringValue("dark-mode", "");
`;

const WITH_SDK = `
import { connect } from "@burgee/sdk";
const flags = await connect({ url: "", key: "" });
const isDark: boolean = flags.value("dark-mode", {}, false);
const max: number = flags.value("limits", {}, { max: 1 }).max;
// @ts-expect-error
flags.value("dark-mdoe", {}, false);
// @ts-expect-error
flags.value("dark-mode", {}, "off");
// @ts-expect-error
flags.value("limits", {}, { max: 1, sort: "oldest" });
`;

for (const [library, built, source] of [
  ["@openfeature", "node_modules/@openfeature", WITH_OPENFEATURE],
  ["@burgee/sdk", "build/sdk", WITH_SDK],
]) {
  test(`with the types, a misspelt key or a wrong type does not compile with ${library}`, async (t) => {
    const { project, cli, write, folder } = await setUp(t, burgee);
    await createFlag(burgee, project, { key: "dark-mode", description: "Ends a comment: */ oops" });
    await createFlag(burgee, project, { key: 'quo"te\\' });
    const properties = { max: { type: "integer" }, sort: { enum: ["price", "newest"] } };
    const jsonSchema = { type: "object", properties, required: ["max"] };
    await createFlag(burgee, project, { key: "limits", type: "json", defaultValue: { max: 1 }, jsonSchema });
    await cli.ok("types", "--out", "src/burgee.d.ts");

    fs.cpSync(inRoot(built), path.join(folder, "node_modules", library), { recursive: true });
    write("src/app.mts", source);
    write("tsconfig.json", {
      compilerOptions: { module: "nodenext", strict: true, noEmit: true, skipLibCheck: true },
    });
    const compiled = await attempt(...packageCommand("typescript", "tsc", ["-p", folder]), { capture: true });
    assert.ok(compiled.ok, compiled.stdout);
  });
}

test("refs sets each flag's uses beside the stale list", async (t) => {
  const { project, cli, write, folder } = await setUp(t, burgee);
  for (const key of ["old", "gone", "forgotten"]) await createFlag(burgee, project, { key });
  ok(await burgee.root.patch(`/api/v1/projects/${project.id}/flags/gone`, { status: "archived" }));
  await burgee.advanceClock(32 * DAY);
  await createFlag(burgee, project, { key: "neu-ü" });

  write("src/a.js", "// It's \"old\", and not forgotten\nvalue(`gone`, 'neu-ü', 'forgotten-too');\n");
  write("src/b.cs", Buffer.from('\ufeffValue("neu-ü");\r\n', "utf16le"));
  write("node_modules/x/index.js", '"forgotten"');
  write("flags.json", await cli.ok("export"));
  await cli.ok("types", "--out", "src/burgee.d.ts");
  const expected = [
    "gone\tarchived, still in code\t\tsrc/a.js:2",
    "old\tstale, still in code\tnever evaluated\tsrc/a.js:1",
    "forgotten\tin no code\tnever evaluated\t",
    "neu-ü\tin use\t\tsrc/a.js:2",
    "neu-ü\tin use\t\tsrc/b.cs:1\n",
  ].join("\n");
  assert.equal(await cli.ok("refs"), expected);

  execFileSync("git", ["init", "--quiet"], { cwd: folder });
  write(".gitignore", "generated/\n");
  write("generated/all.js", '"forgotten"');
  assert.equal(await cli.ok("refs"), expected);
  await cli.fails(["refs", "absent"], /not a folder/);
});
