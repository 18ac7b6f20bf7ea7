// Runs the examples of docs/clients.md and docs/sdk.md that need nothing more installed.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { inRoot, ROOT } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { startRuntime, workerOptions } from "../../scripts/lib/runtime.js";
import { installedIn, workerWithSdk } from "../in-process/support.js";
import {
  ADMIN_TOKEN,
  createFlag,
  createProject,
  createSdkKey,
  eventually,
  PATIENTLY,
  setState,
  startBurgee,
} from "../support/index.js";

const manual = ["clients", "sdk"].map((name) => fs.readFileSync(inRoot(`docs/${name}.md`), "utf8")).join("");

function example(heading, language, index = 0) {
  const section = manual.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
  return section.split(`\`\`\`${language}\n`)[index + 1].split("```")[0];
}

const stateDir = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-test-"));
const burgee = await startBurgee({ stateDir });
after(async () => {
  await burgee.dispose();
  fs.rmSync(stateDir, { recursive: true, force: true });
});

const project = await createProject(burgee);
const SDK_KEY = project.env.serverKey;
const { key: IN_PROCESS_KEY } = await createSdkKey(burgee, project.env, "in-process");
const isPro = { field: "plan", $equals: "pro" };
const rules = [
  { if: { field: "$request.country", $equals: "NO" }, value: false },
  { if: isPro, value: true },
];
await createFlag(burgee, project, { key: "dark-mode", rules });

async function outputIn(cwd, program, ...args) {
  const env = { PATH: process.env.PATH, BURGEE_URL: burgee.url, SDK_KEY, IN_PROCESS_KEY };
  return (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
}

const outputOf = (...command) => outputIn(ROOT, ...command);

for (const heading of ["Node, in process", "Saved rulesets", "OpenFeature"]) {
  test(`the SDK's example "${heading}" prints the flag`, async (t) => {
    const folder = installedIn(t);
    const { text } = await burgee.as(IN_PROCESS_KEY).get("/v1/ruleset");
    fs.writeFileSync(path.join(folder, "ruleset.json"), text);
    assert.equal(
      await outputIn(folder, process.execPath, "--input-type=module", "-e", example(heading, "js")),
      "true",
    );
  });
}

test("the Node example prints the flag", async () => {
  assert.equal(await outputOf(process.execPath, "--input-type=module", "-e", example("Node", "js")), "true");
});

test("the curl example prints what the manual shows", async () => {
  const script = example("curl", "sh");
  assert.equal(await outputOf("sh", "-c", script), /^# (.*)/m.exec(script)[1]);
});

/** Just enough of a page. It prints each class that is set or cleared. */
const PAGE = `
  import { EventSource } from "eventsource";
  const document = new EventTarget();
  document.body = { classList: { toggle: (name, isSet) => console.log(name, isSet) } };
  Object.assign(globalThis, { EventSource, document });
`;

for (const [index, name] of ["with OpenFeature", "with no library"].entries()) {
  test(`the browser example ${name} follows a change`, async (t) => {
    const shop = await createProject(burgee);
    await createFlag(burgee, shop, { key: "dark-mode", clientVisible: true });
    const script = example("Browser", "js", index)
      .replace("https://flags.example.com", burgee.url)
      .replace("YOUR_CLIENT_KEY", shop.env.clientKey);
    const page = spawn(process.execPath, ["--input-type=module", "-e", PAGE + script], { cwd: ROOT });
    t.after(() => page.kill());
    let output = "";
    for (const stream of [page.stdout, page.stderr]) stream.on("data", (text) => (output += text));

    await eventually(() => assert.match(output, /^dark false\n/), PATIENTLY);
    await setState(burgee, shop.env, "dark-mode", { rules: [], defaultValue: true });
    await eventually(() => assert.match(output, /dark true\n$/), PATIENTLY);
  });
}

test("another Worker evaluates through a service binding, or in process, for its visitor's country", async (t) => {
  await burgee.kill();
  const caller = {
    name: "caller",
    routes: ["localhost/*"],
    modules: true,
    script: example("Another Worker", "js"),
    compatibilityDate: config.compatibility_date,
    bindings: { SDK_KEY },
    serviceBindings: { FLAGS: config.name },
  };
  const inProcess = workerWithSdk(
    example("A Worker, in process", "js").replace("@burgee/sdk", "./workerd.js"),
    {
      routes: ["in-process.localhost/*"],
      bindings: { IN_PROCESS_KEY },
      serviceBindings: { FLAGS: config.name },
    },
  );
  const workers = [workerOptions({ vars: { ADMIN_TOKEN } }), caller, inProcess];
  const miniflare = await startRuntime({ workers, stateDir, onLog: () => {} });
  t.after(() => miniflare.dispose());
  for (const url of ["http://localhost/", "http://in-process.localhost/"]) {
    const from = async (country) => (await miniflare.dispatchFetch(url, { cf: { country } })).text();
    assert.deepEqual([await from("US"), await from("NO")], ["dark", "light"], url);
  }
});
