// The shapes of file that people have, through the import route.

import assert from "node:assert/strict";
import fs from "node:fs";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { createProject, ok, startBurgee } from "../support/index.js";
import { evaluateAll, exported, file, sendImport } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

const FOLDER = new URL("cases/", import.meta.url);
const [ada, bob] = [{ userId: "ada" }, { userId: "bob" }];
const onlyAda = (key) => ({
  serves: [
    [ada, { [key]: true }],
    [bob, { [key]: false }],
  ],
});

const CASES = {
  "launchdarkly-file-source.yaml": { serves: [[ada, { "page-size": 25 }]] },
  "launchdarkly-flags-and-flagvalues.json": { serves: [[ada, { banner: true, "page-size": 25 }]] },
  "launchdarkly-flagvalues-only.json": { serves: [[bob, { banner: true, "page-size": 25 }]] },
  "launchdarkly-index-as-text.json": {
    serves: [[ada, {}]],
    note: /offVariation must be a whole number, not "0"/,
  },
  "launchdarkly-unreadable-date.json": {
    serves: [[ada, { greeting: "Good day" }]],
    note: /rules\[0\]\.clauses\[1\]\.values has "2026-03-04T10:00:00\+0000"/,
  },
  "unleash-go-sdk-backup.json": { serves: [[bob, { pilot: true }]] },
  "unleash-no-enabled.json": {
    serves: [[ada, { pilot: false }]],
    note: /"enabled" is missing.*switched off/,
  },
  "unleash-single-strategy.json": onlyAda("pilot"),
  "unleash-state-export-segment.json": onlyAda("staff-console"),
  "unleash-state-export-two-environments.json": {
    query: "&environment=production",
    serves: [[bob, { pilot: true }]],
  },
  "unleash-targeting-key.json": {
    serves: [
      [{ targetingKey: "ada" }, { pilot: true }],
      [{ targetingKey: "bob" }, { pilot: false }],
    ],
  },
};

const sendCase = (env, name, query) =>
  sendImport(root, env, name.split("-")[0], fs.readFileSync(new URL(name, FOLDER)), query);

for (const name of fs.readdirSync(FOLDER)) {
  test(`${name} gives its right result`, async () => {
    const { query, serves, note = /^$/ } = CASES[name];
    const { env } = await createProject(burgee);
    const { skipped, warnings } = ok(await sendCase(env, name, query));
    assert.match([...skipped, ...warnings].map(({ reason, message }) => reason ?? message).join(" "), note);
    for (const [context, expected] of serves) {
      const results = Object.entries(await evaluateAll(root, env, context));
      assert.deepEqual(Object.fromEntries(results.map(([key, { value }]) => [key, value])), expected);
    }
  });
}

test("a file with several environments needs one to be named", async () => {
  const { env } = await createProject(burgee);
  const { status, body } = await sendCase(env, "unleash-state-export-two-environments.json");
  assert.equal(status, 400);
  assert.match(body.error, /"development", "production".*environment=/);
});

test("the REST API's listing gives new flags their names, descriptions and tags", async () => {
  const project = await createProject(burgee);
  const report = ok(
    await sendImport(root, project.env, "launchdarkly", file("launchdarkly-rest"), "&environment=production"),
  );
  assert.equal(report.sourceEnvironment, "production");
  const { name, description, tags } = JSON.parse(await exported(root, project)).flags[1];
  assert.deepEqual([name, description, tags], ["New API", "Serves v2", ["api"]]);
});

test("clientVisible marks the new flags, and leaves those that were there", async () => {
  const project = await createProject(burgee);
  const features = [{ name: "old-checkout", enabled: true }];
  ok(await sendImport(root, project.env, "unleash", { features }));
  ok(await sendImport(root, project.env, "unleash", file("unleash"), "&clientVisible=true"));
  const { flags } = JSON.parse(await exported(root, project));
  assert.deepEqual(
    flags.filter(({ clientVisible }) => clientVisible).map(({ key }) => key),
    ["checkout", "checkout.variant", "gift-wrap"],
  );
});

test("an unknown list beside the features switches them off, and is named", async () => {
  const { env } = await createProject(burgee);
  const body = { features: [{ name: "pilot", enabled: true }], featureRegions: [{ only: "eu" }] };
  const { switchedOff, warnings } = ok(await sendImport(root, env, "unleash", body));
  assert.deepEqual(switchedOff, ["pilot"]);
  assert.deepEqual(
    warnings.map(({ type, key, message }) => [type, key, message.includes("featureRegions")]),
    [
      ["file", "featureRegions", true],
      ["flag", "pilot", true],
    ],
  );
  const { value, reason } = (await evaluateAll(root, env, ada)).pilot;
  assert.deepEqual([value, reason], [false, "DISABLED"]);
});

test("archives are named, and YAML gets past none of the limits on JSON", async () => {
  const { env } = await createProject(burgee);
  const tar = Buffer.alloc(1024);
  tar.write("flags.json");
  tar.write("ustar\u{0}00", 257);
  for (const [body, message] of [
    [gzipSync("{}"), /gzip archive.*Unpack/],
    [Buffer.from("PK\x03\x04\x14\x00"), /zip archive/],
    [tar, /tar archive/],
    ["flagValues:\n  a:\n    $serde_json::private::RawValue: '[]'", /cannot be named/],
    [`flagValues:\n  a: ${"[".repeat(5_000)}`, /YAML/],
    [`flagValues:\n  a:\n    ${"- ".repeat(5_000)}1`, /YAML/],
    [`# ${"x".repeat(3 << 20)}`, /up to 2 MiB/],
  ]) {
    const { status, body: refusal } = await sendImport(root, env, "launchdarkly", body);
    assert.equal(status, 400);
    assert.match(refusal.error, message);
  }
});
