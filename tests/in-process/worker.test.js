// The SDK in workerd.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { chromium } from "playwright-core";
import { findChromium, IS_CI } from "../../scripts/lib/chromium.js";
import { inRoot } from "../../scripts/lib/command.js";
import { packageCommand } from "../../scripts/lib/tools.js";
import { analytics } from "../analytics/support.js";
import { createFlag, eventually, PATIENTLY, setState, startBurgee } from "../support/index.js";
import { bindingTo, createApp, installedIn, startWorker } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

/** `?skip=` moves its clock on. Setting a timer throws. */
const WORKER = `
  import { connect } from "./workerd.js";
  globalThis.setTimeout = globalThis.setInterval = () => { throw new Error("The SDK set a timer."); };
  const realNow = Date.now;
  let now;
  Date.now = () => now;
  export default {
    async fetch(request, env, ctx) {
      now ??= realNow();
      now += Number(new URL(request.url).searchParams.get("skip"));
      const flags = await connect({ service: env.FLAGS, key: env.SDK_KEY, ctx, cf: request.cf, timeoutMs: 60000 });
      return Response.json({ value: flags.value("place", { key: "ada" }, "fallback"), isStale: flags.status.isStale });
    },
  };`;

async function setUp(t) {
  const { project, env, key } = await createApp(burgee);
  const rules = [
    { if: { field: "$request.country", $equals: "NO" }, value: "Norway" },
    { if: { field: "$request.isEU", $equals: true }, value: "EU" },
  ];
  const flag = await createFlag(burgee, project, {
    key: "place",
    type: "string",
    defaultValue: "elsewhere",
    rules,
  });
  const worker = await startWorker(t, WORKER, {
    bindings: { SDK_KEY: key },
    serviceBindings: { FLAGS: bindingTo(burgee) },
  });
  const visit = async (skip = 0, cf = { country: "US" }) =>
    (await worker.dispatchFetch(`http://localhost/?skip=${skip}`, { cf })).json();
  return {
    flag,
    visit,
    serve: (defaultValue) => setState(burgee, env, "place", { rules: [], defaultValue }),
  };
}

test("each request is evaluated for its own visitor's place, and counted through waitUntil", async (t) => {
  const { flag, visit } = await setUp(t);
  const places = [
    { country: "NO" },
    { country: "DE", isEUCountry: "1" },
    { country: "US", isEUCountry: false },
  ];
  const answers = await Promise.all(places.map((cf) => visit(0, cf)));
  assert.deepEqual(
    answers.map(({ value }) => value),
    ["Norway", "EU", "elsewhere"],
  );
  await eventually(async () => {
    await visit(1000, { country: "US", isEUCountry: false });
    const { by_value: counts } = await analytics(burgee, flag);
    assert.deepEqual([counts.Norway, counts.EU], [1, 1]);
  });
});

test("it refreshes after answering, before answering once idle, and keeps its ruleset in an outage", async (t) => {
  const { visit, serve } = await setUp(t);
  const { value: first } = await visit();
  await serve("second");
  assert.equal((await visit(4999)).value, first);
  assert.equal((await visit(1)).value, first);
  await eventually(async () => (await visit()).value === "second");
  await serve("third");
  assert.equal((await visit(60_000)).value, "third");

  await burgee.kill();
  t.after(() => burgee.restart());
  assert.deepEqual(await visit(60_000), { value: "third", isStale: true });
});

/** The example as wrangler would deploy it, with no setting for the SDK. */
function bundleExample(t) {
  const folder = installedIn(t);
  const filter = (source) => path.basename(source) !== "node_modules" && !source.endsWith("tsconfig.json");
  fs.cpSync(inRoot("examples/server-rendering"), folder, { recursive: true, filter });
  const command = packageCommand("wrangler", "wrangler", ["deploy", "--dry-run", "--outdir=out"]);
  const env = { ...process.env, WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true" };
  const { status, stderr } = spawnSync(...command, { cwd: folder, env });
  assert.equal(status, 0, String(stderr));
  const modulesRoot = path.join(folder, "out");
  const wasm = fs.readdirSync(modulesRoot).find((name) => name.endsWith(".wasm"));
  const modules = [
    { type: "ESModule", path: path.join(modulesRoot, "worker.js") },
    { type: "CompiledWasm", path: path.join(modulesRoot, wasm) },
  ];
  return { modulesRoot, modules };
}

const skip = !findChromium() && !IS_CI && "No Chromium was found. Install it, or set CHROMIUM to its path.";

test(
  "the example's page arrives with its flags applied, never flickers, and follows a change",
  { skip },
  async (t) => {
    const { project, env, key } = await createApp(burgee);
    const greeting = "Hello </script><b>Ada</b>";
    const forAda = (value) => ({
      clientVisible: true,
      rules: [{ if: { field: "key", $equals: "ada" }, value }],
    });
    await createFlag(burgee, project, { key: "dark-mode", ...forAda(true) });
    await createFlag(burgee, project, {
      key: "banner",
      type: "string",
      defaultValue: "Hi",
      ...forAda(greeting),
    });
    await createFlag(burgee, project, { key: "unannounced-product" });
    const worker = await startWorker(t, "", {
      ...bundleExample(t),
      bindings: { SDK_KEY: key, CLIENT_KEY: env.clientKey, BURGEE_URL: burgee.url },
      serviceBindings: { FLAGS: bindingTo(burgee) },
    });

    const browser = await chromium.launch({ executablePath: findChromium() });
    t.after(() => browser.close());
    const page = await browser.newPage();
    page.on("pageerror", (error) => assert.fail(error));
    await page.addInitScript(() => {
      window.shown = new Set();
      const note = () => {
        const banner = document.querySelector("h1")?.textContent;
        if (banner) window.shown.add(`${document.body.className}: ${banner}`);
      };
      new MutationObserver(note).observe(document, { subtree: true, childList: true, attributes: true });
    });
    const refetched = page.waitForResponse((response) => response.request().method() === "POST");
    const html = await (await page.goto(`${await worker.ready}?user=ada`)).text();
    assert.doesNotMatch(html, /unannounced-product|bg_in-process/);
    await refetched;

    await setState(burgee, env, "dark-mode", { enabled: false, rules: [], defaultValue: false });
    const shown = () => page.evaluate(() => [...window.shown]);
    await eventually(
      async () => assert.deepEqual(await shown(), [`dark: ${greeting}`, `: ${greeting}`]),
      PATIENTLY,
    );
  },
);
