// Protection, approvals and grants.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  created,
  createExperiment,
  createFlag,
  createSegment,
  createTeam,
  createToken,
  evaluate,
  includes,
  invalid,
  keysOf,
  ok,
  onPlan,
  proposed,
  protect,
  range,
  refused,
  RULES,
  serving,
  setState,
  startBurgee,
  STATE,
  stateOf,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const rulesIn = async (env) => (await stateOf(burgee, env, "a")).rules;

test("only an admin protects an environment, with 1 to 5 approvals, and lifting it stands out", async () => {
  const { project, production, author, admin } = await createTeam(burgee, { approvals: 0 });
  const path = `/envs/${production.id}`;
  const token = v1((await createToken(burgee, project.workspace)).client);
  refused(await author.patch(path, { protection: { approvals: 1 } }), 403, "insufficient_role");
  refused(await token.patch(path, { protection: { approvals: 1 } }), 403, "scope_denied");
  for (const approvals of [0, 6, "1"])
    invalid(await admin.patch(path, { protection: { approvals } }), "protection.approvals");
  const fetched = ok(await admin.patch(path, { protection: { approvals: 5 } }));
  includes(ok(await author.patch(path, { ...fetched, name: "Live" })), {
    name: "Live",
    protection: { approvals: 5 },
  });
  refused(await author.patch(path, { protection: null }), 403, "insufficient_role");
  ok(await admin.patch(path, { protection: { approvals: 1 } }));
  assert.equal(ok(await admin.patch(path, { protection: null })).protection, null);
  assert.deepEqual(
    (await auditLog(burgee, project)).slice(0, 4).map(({ action, notable }) => [action, notable]),
    [
      ["environment.unprotected", true],
      ["environment.protection_lowered", true],
      ["environment.updated", false],
      ["environment.protected", false],
    ],
  );
});

test("a change waits for its approvals, each member counting once, and is then applied once", async () => {
  const { project, production, item, author, reviewer, admin } = await createTeam(burgee, { approvals: 2 });
  assert.equal(ok(await author.put(`${item}/state?dryRun=true`, STATE)).requiredApprovals, 2);
  const answer = await author.put(`${item}/state?comment=For+the+launch`, STATE);
  const path = proposed(answer);
  assert.equal(answer.headers.get("location"), `/api/v1${path}`);
  includes(answer.body, { key: "a", requiredApprovals: 2, comment: "For the launch", affects: ["a"] });

  for (let round = 0; round < 2; round += 1) ok(await reviewer.post(`${path}/approve`, { comment: "Fine" }));
  refused(await author.post(`${path}/apply`), 409, "approvals_missing");
  const { approvals } = ok(await admin.post(`${path}/approve?comment=Go`));
  assert.deepEqual(
    approvals.map(({ actor, comment }) => [actor.id, comment]),
    [
      [reviewer.id, "Fine"],
      [admin.id, "Go"],
    ],
  );
  assert.deepEqual(await rulesIn(production), []);

  const statuses = await Promise.all(range(3, async () => (await author.post(`${path}/apply`)).status));
  assert.deepEqual(statuses.toSorted(), [200, 410, 410]);
  assert.deepEqual(await rulesIn(production), RULES);
  const [entry] = await auditLog(burgee, project);
  includes(entry, { action: "proposal.applied", comment: "For the launch", key: "a", notable: false });
  assert.deepEqual(entry.changes.approvedBy.to, [reviewer.email, admin.email]);
});

test("neither the author nor whoever made the author's token reviews, even once it is revoked", async () => {
  const { project, item, author, admin, reviewer, propose } = await createTeam(burgee);
  const own = await propose();
  const tokens = `/workspaces/${project.workspace.id}/tokens`;
  const token = created(await admin.post(tokens, { name: "Bot", actions: ["read", "write"] }));
  const byToken = proposed(await v1(burgee.as(token.token)).put(`${item}/state`, STATE));
  ok(await admin.delete(`${tokens}/${token.id}`));
  for (const verb of ["approve", "reject"]) {
    refused(await author.post(`${own}/${verb}`), 403, "own_proposal");
    refused(await admin.post(`${byToken}/${verb}`), 403, "own_proposal");
  }
  includes(ok(await reviewer.post(`${byToken}/reject`, { comment: "No" })), {
    status: "rejected",
    settledComment: "No",
  });
  for (const verb of ["approve", "apply"])
    refused(await reviewer.post(`${byToken}/${verb}`), 410, "proposal_settled");
});

test("an approval lapses with its member's right, and protection that came later counts", async () => {
  const { project, production, author, reviewer, propose } = await createTeam(burgee, { approvals: 0 });
  const path = await propose("?propose=true");
  await protect(burgee, production);
  refused(await author.post(`${path}/apply`), 409, "approvals_missing");
  ok(await reviewer.post(`${path}/approve`));
  ok(await api.patch(`/workspaces/${project.workspace.id}/members/${reviewer.id}`, { role: "viewer" }));
  assert.match(
    refused(await author.post(`${path}/apply`), 409, "approvals_missing").error,
    /no longer counts/,
  );
});

test("an admin bypasses review only with a comment, and that stands out", async () => {
  const { project, production, author, admin, propose } = await createTeam(burgee);
  const path = await propose();
  refused(await author.post(`${path}/apply?bypass=true&comment=Now`), 403, "insufficient_role");
  refused(await admin.post(`${path}/apply`), 409, "approvals_missing");
  invalid(await admin.post(`${path}/apply?bypass=true&comment=+`), "comment");
  includes(ok(await admin.post(`${path}/apply?bypass=true&comment=Outage`)), {
    status: "applied",
    bypassed: true,
  });
  assert.deepEqual(await rulesIn(production), RULES);
  includes((await auditLog(burgee, project))[0], {
    action: "proposal.bypassed",
    notable: true,
    comment: "Outage",
  });
});

test("a proposal whose flag has moved says what moved, is never applied, and can be made again", async () => {
  for (const kill of [({ item }) => `${item}/off`, ({ flag }) => `/flags/${flag.id}/toggle`]) {
    const team = await createTeam(burgee);
    const { production, author, reviewer, admin } = team;
    const path = await team.propose();
    ok(await reviewer.post(`${path}/approve`));
    answered(await author.post(kill(team)), 200);
    includes(ok(await api.get(path)), { status: "pending", drifted: true });
    for (const attempt of [`${path}/approve`, `${path}/apply`, `${path}/apply?bypass=true&comment=Now`]) {
      assert.match(refused(await admin.post(attempt), 409, "proposal_drift").error, /"a" has changed.*off/);
    }
    const again = proposed(await author.post(`${path}/remake`));
    includes(ok(await api.get(again)), { approvals: [], drifted: false });
    ok(await reviewer.post(`${again}/approve`));
    ok(await author.post(`${again}/apply`));
    assert.deepEqual(await rulesIn(production), RULES);
    assert.equal((await evaluate(burgee, production, "a")).reason, "DISABLED");
  }
});

test("a proposal that is made again keeps what a colleague changed in other rules", async () => {
  const { production, author, propose } = await createTeam(burgee, { approvals: 0 });
  const withPlans = (...plans) => serving(false, { rules: plans.map((plan) => onPlan(plan)) });
  await setState(burgee, production, "a", withPlans("one", "two"));
  const path = await propose("?propose=true", withPlans("mine", "two"));
  await setState(burgee, production, "a", withPlans("one", "theirs"));
  ok(await author.post(`${proposed(await author.post(`${path}/remake`))}/apply`));
  assert.deepEqual(await rulesIn(production), withPlans("mine", "theirs").rules);
  answered(await author.post(`${path}/remake`), 204);
  await setState(burgee, production, "a", withPlans("theirs"));
  assert.match(refused(await author.post(`${path}/remake`), 409, "proposal_drift").error, /same rules/);
});

test("only switching off, and creating a flag that serves its zero, need no review", async () => {
  const prepare = (project) => createFlag(burgee, project, { key: "b", defaultValue: true });
  const { project, production, staging, flag, item, author } = await createTeam(burgee, { prepare });
  const [flags, byId] = [`/projects/${project.id}/flags`, `/flags/${flag.id}`];
  const plain = { type: "boolean", defaultValue: false };
  for (const fields of [{ defaultValue: true }, { offValue: true }, { rules: RULES }, { mutexGroup: "g" }]) {
    proposed(await author.post(flags, { key: "new", ...plain, ...fields }));
  }
  const dormant = { project_id: project.id, key: "dormant", name: "Dormant", default_value: true };
  proposed(await author.post("/flags", { ...dormant, scheduled_at: "2099-01-01T00:00:00Z" }));
  for (const patch of [
    { scheduled_at: "2099-01-01T00:00:00Z" },
    { client_visible: true },
    { enabled: false, default_value: true },
  ]) {
    proposed(await author.patch(byId, patch));
  }
  proposed(await author.put(`${item}/state`, { ...STATE, enabled: false }));

  created(await author.post(flags, { key: "new", ...plain }));
  created(await author.post("/flags", dormant));
  answered(await author.patch(byId, { name: "A", tags: ["x"] }), 200);
  answered(await author.put(`/envs/${staging.id}/flags/a/state`, STATE), 200);
  answered(await author.put(`${item}/state`, serving(false, { enabled: false, offValue: false })), 200);
  answered(await author.patch(`${flags}/b`, { enabled: false }), 200);
  proposed(await author.post(`${item}/on`));
  proposed(await author.patch(`${flags}/b`, { enabled: true }));
  includes(await evaluate(burgee, production, "b"), { value: false, reason: "DISABLED" });
});

test("a proposal holds a whole document, and gives exactly what applying that would", async () => {
  const prepare = async (project) => {
    await createSegment(burgee, project, { key: "old" });
    await createFlag(burgee, project, { key: "doomed" });
  };
  const [direct, reviewed] = [
    await createTeam(burgee, { approvals: 0, prepare }),
    await createTeam(burgee, { prepare }),
  ];
  const state = { rules: [{ if: { $segment: "s" }, value: "x".repeat(3000) }] };
  const document = {
    formatVersion: 1,
    environments: [{ key: "production", name: "Live" }, { key: "qa" }],
    segments: [{ key: "s", environments: { qa: { allowList: range(2000, (n) => `user-${n}`) } } }],
    flags: [
      { key: "a", type: "boolean", environments: { production: STATE } },
      ...range(300, (n) => ({
        key: `f${n}`,
        type: "string",
        environments: { production: state, qa: state },
      })),
    ],
  };
  const exportOf = ({ project }) => `/projects/${project.id}/export`;
  ok(await api.put(`${exportOf(direct)}?prune=true`, document));
  const path = proposed(await reviewed.admin.put(`${exportOf(reviewed)}?prune=true`, document));
  const proposal = ok(await reviewed.reviewer.post(`${path}/approve`));
  assert.deepEqual([proposal.key, proposal.keys.length], [null, 304]);
  assert.deepEqual(ok(await api.get(`/proposals?envId=${reviewed.production.id}&key=doomed`)), [proposal]);
  refused(await reviewed.reviewer.post(`${path}/apply`), 403, "insufficient_role");
  ok(await reviewed.admin.post(`${path}/apply`));
  assert.deepEqual(ok(await api.get(exportOf(reviewed))), ok(await api.get(exportOf(direct))));
});

test("a rename, and starting and stopping an experiment, go through review whole", async () => {
  const prepare = (project) => createFlag(burgee, project, { key: "child", prerequisites: [{ key: "a" }] });
  const { production, flag, author, reviewer } = await createTeam(burgee, { prepare });
  async function reviewAndApply(answer) {
    ok(await reviewer.post(`${proposed(answer)}/approve`));
    ok(await author.post(`${proposed(answer)}/apply`));
  }
  await reviewAndApply(await author.patch(`/flags/${flag.id}`, { key: "renamed" }));
  assert.deepEqual(keysOf((await stateOf(burgee, production, "child")).prerequisites), ["renamed"]);

  const experiment = `/experiments/${(await createExperiment(burgee, flag, [false, true])).id}`;
  const outdated = proposed(await author.post(`${experiment}/start`));
  const variants = [10, 90].map((percentage, n) => ({ key: `v${n}`, value: n === 1, percentage }));
  ok(await author.patch(experiment, { variants }));
  refused(await reviewer.post(`${outdated}/approve`), 409, "proposal_drift");
  for (const [verb, status, reason] of [
    ["start", "running", "VARIANT"],
    ["stop", "stopped", "FALLTHROUGH"],
  ]) {
    await reviewAndApply(await author.post(`${experiment}/${verb}`));
    includes(ok(await api.get(experiment)).data, { status, variants });
    assert.equal((await evaluate(burgee, production, "renamed")).reason, reason);
  }
});

test("a repeated request with an Idempotency-Key makes one proposal", async () => {
  const { item, author } = await createTeam(burgee);
  const send = async () =>
    proposed(await author.put(`${item}/state`, STATE, { headers: { "Idempotency-Key": "1" } }));
  assert.equal(await send(), await send());
});

test("a grant makes a viewer an editor of one environment alone", async () => {
  const { project, production, staging, flag, member, propose, author } = await createTeam(burgee);
  const viewer = await member("viewer");
  const path = `/workspaces/${project.workspace.id}/members/${viewer.id}`;
  const editorOf = (env) => [{ projectId: project.id, envId: env?.id, role: "editor" }];
  invalid(
    await api.patch(path, { grants: [{ projectId: staging.id, role: "editor" }] }),
    "grants[0].projectId",
  );
  invalid(await api.patch(path, { grants: editorOf(project) }), "grants[0].envId");
  includes(ok(await api.patch(path, { grants: editorOf(staging) })), {
    role: "viewer",
    grants: editorOf(staging),
  });
  assert.deepEqual(ok(await viewer.get("/me")).grants, editorOf(staging));

  const [version, proposal] = [await versionOf(burgee, production), await propose()];
  const variants = [false, true].map((value) => ({ key: String(value), value, percentage: 50 }));
  const file = { version: 1, features: [{ name: "new", enabled: true, strategies: [] }] };
  answered(await viewer.put(`/envs/${staging.id}/flags/a/state`, STATE), 200);
  created(
    await viewer.post(`/flags/${flag.id}/experiments`, { name: "X", environment: "staging", variants }),
  );
  for (const answer of [
    await viewer.post(`/envs/${production.id}/flags/a/off`),
    await viewer.post(`/flags/${flag.id}/toggle`),
    await viewer.post(`/flags/${flag.id}/experiments`, { name: "X", variants }),
    await viewer.post(`/envs/${staging.id}/import?format=unleash`, file),
    await viewer.post(`${proposal}/approve`),
    await viewer.post(`${proposal}/cancel`),
  ]) {
    refused(answer, 403, "insufficient_role");
  }
  assert.equal(await versionOf(burgee, production), version);

  const ofDefinition = proposed(await author.patch(`/flags/${flag.id}`, { default_value: true }));
  refused(await viewer.post(`${ofDefinition}/approve`), 403, "insufficient_role");
  ok(await api.patch(path, { grants: editorOf(production) }));
  ok(await viewer.post(`${ofDefinition}/approve`));
  refused(await viewer.post(`${ofDefinition}/apply`), 403, "insufficient_role");
  ok(await api.patch(path, { grants: editorOf() }));
  ok(await viewer.post(`${ofDefinition}/apply`));
});
