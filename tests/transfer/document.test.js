import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createFlag,
  createMember,
  createProject,
  createToken,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import {
  auditActions,
  environmentsOf,
  evaluateAll,
  exported,
  file,
  named,
  savedForms,
  sendApply,
  sendImport,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

const emptyProject = () => createProject(burgee, { environments: [] });
const halves = ["a", "b"].map((value) => ({ variant: value, value, weight: 50 }));
const documentOf = async (project) => JSON.parse(await exported(root, project));
const contexts = Array.from({ length: 25 }, (_, n) => ({
  key: `user-${n}`,
  userId: `user-${n}`,
  plan: "pro",
  version: "3.0.0",
}));

/** Something of everything that a document carries. */
async function richProject() {
  const project = await createProject(burgee, { environments: ["staging", "production"] });
  const { staging, production } = project.envs;
  ok(await sendImport(root, staging, "unleash", file("unleash")));
  ok(await sendImport(root, production, "launchdarkly", file("launchdarkly")));
  const allowList = Array.from({ length: 300 }, (_, n) => `user-${n * 3}`);
  ok(
    await root.put(`/api/v1/envs/${staging.id}/segments/testers/state`, {
      rules: [],
      allowList,
      denyList: ["user-3"],
    }),
  );
  await createFlag(burgee, project, {
    key: "limits",
    type: "json",
    defaultValue: { n: 1.5 },
    jsonSchema: { type: "object" },
  });
  const renamed = await createFlag(burgee, project, { key: "old-name", type: "string", defaultValue: "-" });
  const rules = [
    { if: { $segment: "testers" }, value: "tester" },
    { split: halves, rolloutPercent: 60 },
  ];
  await setState(burgee, staging, "old-name", {
    rules,
    defaultValue: "rest",
    offValue: "off",
    mutexGroup: "g",
  });
  ok(
    await root.patch(`/api/v1/flags/${renamed.id}`, {
      key: "new-name",
      scheduled_at: "2999-01-01T00:00:00.250Z",
    }),
  );
  return project;
}

test("an export applied to an empty instance gives the same document and the same evaluations", async () => {
  const source = await richProject();
  const text = await exported(root, source);
  const other = await startBurgee();
  try {
    const copy = await createProject(other, { environments: [] });
    ok(await sendApply(other.root, copy, text));
    assert.equal(await exported(other.root, copy), text);
    const copies = await environmentsOf(other.root, copy);
    for (const [key, env] of Object.entries(source.envs)) {
      for (const context of contexts) {
        assert.deepEqual(
          await evaluateAll(other.root, copies[key], context),
          await evaluateAll(root, env, context),
        );
      }
    }
  } finally {
    await other.dispose();
  }
});

test("an export is sorted and laid out, carries salts and whole lists, and holds no id or secret", async () => {
  const project = await richProject();
  const text = await exported(root, project);
  const { formatVersion, environments, flags, segments } = JSON.parse(text);
  assert.equal(formatVersion, 1);
  for (const keys of [environments, flags, segments].map((list) => list.map(({ key }) => key))) {
    assert.deepEqual(keys, keys.toSorted());
  }
  const { salt, scheduledAt } = flags.find(({ key }) => key === "new-name");
  assert.deepEqual([salt, scheduledAt], ["old-name", "2999-01-01T00:00:00.250Z"]);
  assert.equal(segments.at(-1).environments.staging.allowList.length, 300);
  assert.doesNotMatch(text, /[\da-f]{8}-[\da-f]{4}-|createdAt|updatedAt/);
  assert.ok(!text.includes(project.env.serverKey));
  assert.ok(text.split("\n").every((line) => line.length < 200));

  const actions = await auditActions(root, project);
  for (const body of [text, ...Object.values(savedForms(text))]) {
    const { created, updated, deleted } = ok(await sendApply(root, project, body, "prune=true"));
    assert.deepEqual([...created, ...updated, ...deleted], []);
  }
  assert.deepEqual(await auditActions(root, project), actions);
});

test("a dry run shows the diff, and only prune deletes", async () => {
  const project = await richProject();
  const before = await exported(root, project);
  const document = {
    formatVersion: 1,
    environments: [{ key: "production", name: "Live" }, { key: "qa" }],
    segments: [],
    flags: [
      { key: "fresh", type: "number", environments: { qa: { defaultValue: 7 } } },
      {
        key: "limits",
        type: "json",
        defaultValue: { n: 1.5 },
        jsonSchema: { type: "object" },
        enabled: false,
      },
    ],
  };
  const dry = ok(await sendApply(root, project, document, "dryRun=true&prune=true"));
  assert.deepEqual(named(dry.created), ["environment qa", "flag fresh"]);
  assert.deepEqual(named(dry.updated), ["environment production", "flag limits"]);
  assert.deepEqual(
    dry.changes.map(({ changes }) => changes),
    [{ enabled: { from: true, to: false } }],
  );
  assert.equal(dry.deleted.length, 10);
  assert.equal(await exported(root, project), before);

  assert.deepEqual(ok(await sendApply(root, project, document)).deleted, []);
  assert.equal((await documentOf(project)).flags.length, 9);
  const pruned = ok(await sendApply(root, project, document, "prune=true"));
  assert.deepEqual(named(pruned.deleted).toSorted(), named(dry.deleted).toSorted());
  const envs = await environmentsOf(root, project);
  assert.deepEqual(
    Object.values(envs)
      .map(({ name }) => name)
      .toSorted(),
    ["Live", "qa"],
  );
  const all = await evaluateAll(root, envs.qa, {});
  assert.deepEqual([Object.keys(all), all.fresh.value], [["fresh", "limits"], 7]);
  assert.deepEqual((await auditActions(root, project)).slice(0, 2), ["project.applied", "project.applied"]);
  const sdk = burgee.as(project.envs.staging.serverKey);
  await eventually(async () => {
    assert.equal((await sdk.post("/v1/evaluate", { flag_key: "limits", context: { key: "a" } })).status, 401);
  });
});

test("a fault anywhere refuses the whole document, and says where it is", async () => {
  const project = await emptyProject();
  const good = { key: "good", type: "boolean" };
  const withFlag = (flag) => ({
    formatVersion: 1,
    environments: [{ key: "live" }],
    segments: [],
    flags: [good, flag],
  });
  const withState = (live) => withFlag({ key: "bad", type: "boolean", environments: { live } });
  for (const [document, message] of [
    [withFlag(good), /flags\[1\] \(good\).*twice/],
    [withFlag({ key: "bad", type: "boolean", colour: 1 }), /flags\[1\] \(bad\).*colour/],
    [withFlag({ key: "bad", type: "boolean", environments: { qa: {} } }), /bad.*environments\.qa/],
    [withState({ rules: [{ value: "yes" }] }), /"bad" in live.*rules\[0\]\.value/],
    [withState({ prerequisites: [{ key: "bad" }] }), /cycle/],
    [withState({ rules: [{ if: { $segment: "gone" }, value: true }] }), /unknown segment/],
    [{ ...withFlag(good), formatVersion: 2 }, /formatVersion/],
    [{ formatVersion: 1, environments: [], segments: [] }, /flags: must be a list/],
    ['{"formatVersion": 1, "environments": [], "segments": [], "flags": [], "flags": []}', /twice/],
    [file("unleash"), /format=unleash/],
    [file("launchdarkly"), /format=launchdarkly/],
  ]) {
    const { status, body } = await sendApply(root, project, document, "prune=true");
    assert.equal(status, 400);
    assert.match(body.error, message);
  }
  assert.deepEqual(await documentOf(project), {
    formatVersion: 1,
    environments: [],
    segments: [],
    flags: [],
  });
});

test("a schedule that is past counts as done, however often it is applied", async () => {
  const project = await emptyProject();
  const flag = { key: "launch", type: "boolean", enabled: false, scheduledAt: "2020-01-01T00:00:00Z" };
  const document = { formatVersion: 1, environments: [], segments: [], flags: [flag] };
  ok(await sendApply(root, project, document));
  const [{ enabled, scheduledAt }] = (await documentOf(project)).flags;
  assert.deepEqual([enabled, scheduledAt], [true, undefined]);
  assert.deepEqual(ok(await sendApply(root, project, document)).updated, []);
});

test("a running experiment stays as it is at home, and gives the same variants elsewhere", async () => {
  const source = await createProject(burgee);
  const flag = await createFlag(burgee, source, { key: "button", type: "string", defaultValue: "-" });
  const variants = ["a", "b"].map((key) => ({ key, value: key, percentage: 50 }));
  const fields = { name: "Button", environment: "production", variants };
  const { data: experiment } = ok(await root.post(`/api/v1/flags/${flag.id}/experiments`, fields));
  ok(await root.post(`/api/v1/experiments/${experiment.id}/start`));
  const text = await exported(root, source);
  assert.deepEqual(ok(await sendApply(root, source, text)).updated, []);

  const copy = await emptyProject();
  ok(await sendApply(root, copy, text));
  assert.equal(await exported(root, copy), text);
  const { production } = await environmentsOf(root, copy);
  const results = (env) =>
    Promise.all(
      contexts.map(async (context) => {
        const { value, variant, reason } = (await evaluateAll(root, env, context)).button;
        return `${reason} ${variant} ${value}`;
      }),
    );
  const atHome = await results(source.env);
  assert.deepEqual(new Set(atHome), new Set(["VARIANT a a", "VARIANT b b"]));
  assert.deepEqual(await results(production), atHome);
});

test("export needs the whole project, and pruning the right to delete what it would", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  await createFlag(burgee, project, { key: "extra" });
  const token = async (scope) =>
    (await createToken(burgee, project.workspace, { projectId: project.id, ...scope })).client;
  const member = async (role) => (await createMember(burgee, project.workspace, role)).client;
  const noFlags = { ...(await documentOf(project)), flags: [] };
  const noStaging = { ...noFlags, environments: [{ key: "production" }] };
  const code = async (client, document, query) =>
    (await sendApply(client, project, document, query)).body.code;

  for (const narrowed of [await token({ keys: ["extra"] }), await token({ envId: project.env.id })]) {
    assert.equal((await narrowed.get(`/api/v1/projects/${project.id}/export`)).status, 403);
    assert.equal(await code(narrowed, noFlags), "scope_denied");
  }
  const [viewer, editor, writer] = [
    await member("viewer"),
    await member("editor"),
    await token({ actions: ["write"] }),
  ];
  assert.equal(await exported(viewer, project), await exported(root, project));
  assert.equal(await code(viewer, noFlags), "insufficient_role");
  assert.equal(await code(await token({ requireApproval: true }), noFlags), "approval_not_supported");
  assert.equal(await code(writer, noFlags, "prune=1"), "scope_denied");
  assert.equal(await code(editor, noStaging, "prune=1"), "insufficient_role");
  ok(await sendApply(writer, project, noStaging));
  assert.deepEqual(named(ok(await sendApply(editor, project, noFlags, "prune=1")).deleted), ["flag extra"]);
  const { deleted } = ok(await sendApply(await member("admin"), project, noStaging, "prune=1"));
  assert.deepEqual(named(deleted), ["environment staging"]);
});
