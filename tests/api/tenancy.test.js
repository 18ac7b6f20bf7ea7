import assert from "node:assert/strict";
import { after, test } from "node:test";
import { published } from "../support/live.js";
import {
  answered,
  created,
  createFlag,
  createMember,
  createProject,
  createSegment,
  createToken,
  createWorkspace,
  evaluate,
  includes,
  INSTANT,
  invalid,
  ok,
  refused,
  startBurgee,
  stateOf,
  tablesHolding,
  UNKNOWN_ID,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

test("health needs no credential", async () => {
  includes(answered(await burgee.as().get("/health"), 200), { status: "ok" });
});

test("an unknown path is 404 and a wrong method is 405, in the usual shape", async () => {
  refused(await api.get("/nothing"), 404, "not_found");
  const answer = await api.put("/workspaces", {});
  refused(answer, 405, "method_not_allowed");
  assert.equal(answer.headers.get("allow"), "GET, POST");
});

test("a workspace is created, listed, read and updated", async () => {
  const workspace = created(await api.post("/workspaces", { name: "Acme" }));
  includes(workspace, { id: UUID, name: "Acme", strictRateLimit: 30, createdAt: INSTANT });
  const path = `/workspaces/${workspace.id}`;
  assert.deepEqual(ok(await api.get(path)), workspace);
  assert.ok(ok(await api.get("/workspaces")).some(({ id }) => id === workspace.id));
  includes(ok(await api.patch(path, { strictRateLimit: 0 })), { name: "Acme", strictRateLimit: 0 });
  includes(ok(await api.patch(path, { ...workspace, name: "Apex" })), { name: "Apex", strictRateLimit: 30 });
  invalid(await api.post("/workspaces", {}), "name");
  invalid(await api.post("/workspaces", { name: "A", strictRateLimit: -1 }), "strictRateLimit");
});

test("a project starts with no environment, and its key is unique in its workspace", async () => {
  const [workspace, other] = [await createWorkspace(burgee), await createWorkspace(burgee)];
  const fields = { workspaceId: workspace.id, key: "shop", name: "Shop" };
  const project = created(await api.post("/projects", fields));
  includes(project, { ...fields, id: UUID });
  assert.deepEqual(ok(await api.get(`/projects/${project.id}/environments`)), []);
  refused(await api.post("/projects", fields), 409, "key_collision");
  created(await api.post("/projects", { ...fields, workspaceId: other.id }));
  refused(await api.post("/projects", { ...fields, workspaceId: UNKNOWN_ID }), 404, "not_found");
  invalid(await api.post("/projects", { key: "shop", name: "Shop" }), "workspaceId");

  assert.deepEqual(ok(await api.get(`/projects?workspaceId=${workspace.id}`)), [project]);
  const viewer = v1((await createMember(burgee, workspace, "viewer")).client);
  assert.deepEqual(ok(await viewer.get("/projects")), [project]);
  assert.deepEqual(ok(await viewer.get("/workspaces")), [workspace]);

  ok(await api.patch(`/projects/${project.id}`, { ...project, name: "Store" }));
  invalid(await api.patch(`/projects/${project.id}`, { key: "store", name: "Other" }), "key");
  includes(ok(await api.get(`/projects/${project.id}`)), { key: "shop", name: "Store" });
});

for (const doomed of ["project", "workspace"]) {
  test(`deleting a ${doomed} removes all that it holds, keys and tokens included`, async () => {
    const project = await createProject(burgee);
    const token = await createToken(burgee, project.workspace, { projectId: project.id });
    await createSegment(burgee, project, { key: "staff" });
    const flag = await createFlag(burgee, project, {
      key: "a",
      rules: [{ if: { $segment: "staff" }, value: true }],
    });
    await createFlag(burgee, project, { key: "b", prerequisites: [{ key: "a" }] });
    await evaluate(burgee, project.env, "a");

    const path = doomed === "project" ? `/projects/${project.id}` : `/workspaces/${project.workspace.id}`;
    answered(await api.delete(path), 204);
    for (const gone of [path, `/projects/${project.id}`, `/envs/${project.env.id}`, `/flags/${flag.id}`]) {
      refused(await api.get(gone), 404, "not_found");
    }
    refused(await api.get(`/flags/bootstrap?project_id=${project.id}`), 404, "not_found");
    refused(await v1(token.client).get("/me"), 401, "unauthorized");
    refused(await burgee.as(project.env.serverKey).get("/v1/client/production/flags"), 401, "unauthorized");
    for (const { id } of [project, project.env, flag, token]) {
      // The audit trail stays, and a publication tells the edge that its subject is gone.
      const left = (await tablesHolding(burgee, id)).filter((table) => !/^(audit|publications)/.test(table));
      assert.deepEqual(left, []);
    }
  });
}

test("flags and their evaluation survive a restart", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", defaultValue: true });
  await published(burgee, project.env);
  await burgee.restart();
  assert.equal((await evaluate(burgee, project.env, "a")).value, true);
  assert.equal((await stateOf(burgee, project.env, "a")).defaultValue, true);
});
