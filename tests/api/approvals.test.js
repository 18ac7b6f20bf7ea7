import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  created,
  createFlag,
  createFlagById,
  createMember,
  createProject,
  createSegment,
  createToken,
  DAY,
  evaluate,
  ifMatch,
  includes,
  invalid,
  ok,
  onPlan,
  refused,
  startBurgee,
  stateOf,
  UNKNOWN_ID,
  UUID,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const RULES = [onPlan("pro")];
const STATE = { defaultValue: false, rules: RULES };

async function withGatedToken(instance = burgee) {
  const project = await createProject(instance);
  const flag = await createFlag(instance, project, { key: "a" });
  const token = await createToken(instance, project.workspace, { requireApproval: true });
  const editor = await createMember(instance, project.workspace, "editor");
  const [bot, state] = [v1(token.client), `/envs/${project.env.id}/flags/a/state`];
  const propose = async (body = STATE) => `/proposals/${answered(await bot.put(state, body), 202).id}`;
  return { project, env: project.env, flag, token, bot, state, propose, editor, reviewer: v1(editor.client) };
}

test("a gated token's change of rules waits as a proposal with a diff", async () => {
  const { env, token, bot, state } = await withGatedToken();
  const version = await versionOf(burgee, env);
  const answer = await bot.put(state, STATE);
  const proposal = answered(answer, 202);
  includes(proposal, { id: UUID, envId: env.id, key: "a", status: "pending", drifted: false });
  assert.deepEqual(proposal.diff, { rules: { from: [], to: RULES } });
  assert.equal(proposal.proposer.id, token.id);
  assert.deepEqual(ok(await token.client.get(answer.headers.get("location"))), proposal);
  assert.deepEqual(ok(await api.get(`/proposals?envId=${env.id}`)), [proposal]);
  assert.deepEqual((await stateOf(burgee, env, "a")).rules, []);
  assert.equal(await versionOf(burgee, env), version);
});

test("an editor applies a proposal once, as one version and one audit entry", async () => {
  const { project, env, propose, editor, reviewer } = await withGatedToken();
  const path = await propose();
  const [version, entries] = [await versionOf(burgee, env), await auditLog(burgee, project)];
  const applied = answered(await reviewer.post(`${path}/apply`), 200);
  assert.deepEqual([applied.status, applied.settledBy.id], ["applied", editor.id]);
  assert.deepEqual(ok(await api.get(path)), applied);
  assert.equal((await evaluate(burgee, env, "a", { key: "u", attributes: { plan: "pro" } })).value, true);

  refused(await reviewer.post(`${path}/apply`), 410, "proposal_settled");
  refused(await reviewer.post(`${path}/cancel`), 410, "proposal_settled");
  assert.equal(await versionOf(burgee, env), version + 1);
  const [entry, ...earlier] = await auditLog(burgee, project);
  assert.deepEqual([entry.action, entry.actor.id, earlier], ["proposal.applied", editor.id, entries]);
});

test("neither the proposer, another token nor a viewer may apply a proposal", async () => {
  const { project, bot, propose } = await withGatedToken();
  const path = await propose();
  refused(await bot.post(`${path}/apply`), 403, "scope_denied");
  refused(
    await v1((await createToken(burgee, project.workspace)).client).post(`${path}/apply`),
    403,
    "scope_denied",
  );
  const viewer = v1((await createMember(burgee, project.workspace, "viewer")).client);
  refused(await viewer.post(`${path}/apply`), 403, "insufficient_role");
  assert.equal(ok(await viewer.get(path)).status, "pending");
});

test("the proposer or an editor cancels a proposal, which can then not be applied", async () => {
  const { env, bot, propose, reviewer } = await withGatedToken();
  for (const canceller of [bot, reviewer]) {
    const path = await propose();
    assert.equal(ok(await canceller.post(`${path}/cancel`)).status, "cancelled");
    refused(await reviewer.post(`${path}/apply`), 410, "proposal_settled");
  }
  await propose();
  const withStatus = async (status) =>
    ok(await api.get(`/proposals?envId=${env.id}&status=${status}`)).length;
  assert.deepEqual([await withStatus("cancelled"), await withStatus("pending")], [2, 1]);
  assert.deepEqual((await stateOf(burgee, env, "a")).rules, []);
});

test("a proposal drifts when its own state moves, and not when anything else does", async () => {
  const { project, env, flag, propose, reviewer } = await withGatedToken();
  const [first, second] = [await propose(), await propose({ ...STATE, rules: [onPlan("team")] })];
  await createFlag(burgee, project);
  ok(await api.patch(`/flags/${flag.id}`, { key: "renamed", description: "Text" }));
  ok(await reviewer.post(`${first}/apply`));

  includes(ok(await api.get(second)), { key: "renamed", status: "pending", drifted: true });
  refused(await reviewer.post(`${second}/apply`), 409, "proposal_drift");
  assert.deepEqual((await stateOf(burgee, env, "renamed")).rules, RULES);
});

test("a proposal does not apply to a flag that was made again under the same key", async () => {
  const { project, propose, reviewer } = await withGatedToken();
  const path = await propose();
  ok(await api.delete(`/projects/${project.id}/flags/a`));
  await createFlag(burgee, project, { key: "a" });
  refused(await reviewer.post(`${path}/apply`), 409, "proposal_drift");
});

test("a proposal is checked when it is made, and again when it is applied", async () => {
  const { project, env, bot, state, propose, reviewer } = await withGatedToken();
  invalid(await bot.put(state, { ...STATE, rules: [{ value: "yes" }] }), "rules[0].value");
  refused(await bot.put(state, STATE, ifMatch('W/"stale"')), 412, "precondition_failed");
  assert.deepEqual(ok(await api.get(`/proposals?envId=${env.id}`)), []);

  await createSegment(burgee, project, { key: "staff" });
  const path = await propose({ ...STATE, rules: [{ if: { $segment: "staff" }, value: true }] });
  ok(await api.delete(`/projects/${project.id}/segments/staff`));
  assert.match(invalid(await reviewer.post(`${path}/apply`)).error, /staff/);
  assert.equal(ok(await api.get(path)).status, "pending");
});

test("a gated token may change nothing in a state but its rules", async () => {
  const { project, env, bot, state } = await withGatedToken();
  await createFlag(burgee, project, { key: "b" });
  const others = {
    defaultValue: true,
    enabled: false,
    offValue: true,
    mutexGroup: "g",
    prerequisites: [{ key: "b" }],
  };
  for (const [member, value] of Object.entries(others)) {
    for (const rules of [[], RULES]) {
      refused(await bot.put(state, { ...STATE, rules, [member]: value }), 403, "approval_not_supported");
    }
  }
  answered(await bot.put(state, { ...STATE, rules: [] }), 200);
  assert.deepEqual(ok(await api.get(`/proposals?envId=${env.id}`)), []);
});

test("the rules of a config, a segment and a flag made by id can be proposed too", async () => {
  const { project, env, bot, reviewer } = await withGatedToken();
  created(await api.post(`/projects/${project.id}/configs`, { key: "c", type: "number", defaultValue: 1 }));
  await createSegment(burgee, project, { key: "s" });
  await createFlagById(burgee, project, { key: "f" });
  for (const [item, state] of [
    ["configs/c", { defaultValue: 1, rules: [onPlan("pro", 2)] }],
    ["segments/s", { rules: [{ if: RULES[0].if }], allowList: [], denyList: [] }],
    ["flags/f", STATE],
  ]) {
    const { id } = answered(await bot.put(`/envs/${env.id}/${item}/state`, state), 202);
    ok(await reviewer.post(`/proposals/${id}/apply`));
    includes(ok(await api.get(`/envs/${env.id}/${item}`)), state);
  }
  const listed = await bot.put(`/envs/${env.id}/segments/s/state`, {
    rules: [],
    allowList: ["ada"],
    denyList: [],
  });
  refused(listed, 403, "approval_not_supported");
});

test("an unknown proposal is not found, and a list must say whose", async () => {
  refused(await api.get(`/proposals/${UNKNOWN_ID}`), 404, "not_found");
  refused(await api.post(`/proposals/${UNKNOWN_ID}/apply`), 404, "not_found");
  invalid(await api.get("/proposals"));
});

test("a proposal expires after seven days", async () => {
  const { env, propose, reviewer } = await withGatedToken();
  const path = await propose();
  await burgee.advanceClock(6.9 * DAY);
  assert.equal(ok(await api.get(path)).status, "pending");
  await burgee.advanceClock(0.2 * DAY);
  assert.equal(ok(await api.get(path)).status, "expired");
  refused(await reviewer.post(`${path}/apply`), 410, "proposal_settled");
  assert.deepEqual(ok(await api.get(`/proposals?envId=${env.id}&status=pending`)), []);
});

test("PROPOSAL_TTL_SECONDS sets how long a proposal lasts", async (t) => {
  const hasty = await startBurgee({ faults: true, vars: { PROPOSAL_TTL_SECONDS: "3600" } });
  t.after(() => hasty.dispose());
  const { propose, reviewer } = await withGatedToken(hasty);
  const path = await propose();
  await hasty.advanceClock(3_000_000);
  assert.equal(ok(await reviewer.get(path)).status, "pending");
  await hasty.advanceClock(600_000);
  assert.equal(ok(await reviewer.get(path)).status, "expired");
});
