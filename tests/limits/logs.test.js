import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  createFlag,
  createMember,
  createProject,
  createToken,
  eventually,
  includes,
  onPlan,
  refused,
  startBurgee,
  v1,
} from "../api/support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const lineFor = (answer) =>
  eventually(() => {
    const id = answer.headers.get("x-request-id");
    return (
      burgee.logs
        .map(({ message }) => JSON.parse(message))
        .find((line) => line.requestId === id && line.event === "request") ?? false
    );
  });

test("a management request is one JSON line, under the id that its answer carries", async () => {
  const project = await createProject(burgee);
  const editor = await createMember(burgee, project.workspace, "editor");
  const saved = await v1(editor.client).patch(`/projects/${project.id}`, { name: "Shop" });
  const expected = { level: "info", method: "PATCH", route: "/api/v1/projects/{projectId}", status: 200 };
  includes(await lineFor(saved), { ...expected, actor: editor.id, project: project.id });

  const denied = await v1(editor.client).delete(`/projects/${project.id}`);
  includes(await lineFor(denied), { status: 403, code: "insufficient_role" });
  assert.notEqual(saved.headers.get("x-request-id"), denied.headers.get("x-request-id"));
});

test("a failure's cause goes to the log, and not to the caller", async (t) => {
  await burgee.faults.fail("DB", { message: "D1_ERROR: disk\nfull" });
  t.after(() => burgee.faults.heal());
  const answer = await api.get("/workspaces");
  assert.doesNotMatch(refused(answer, 503, "unavailable").error, /disk/);
  includes(await lineFor(answer), { level: "error", status: 503, cause: "D1_ERROR: disk\nfull" });
});

test("no line holds a secret or a context's attributes, even when requests fail", async (t) => {
  const project = await createProject(burgee);
  const { env, workspace } = project;
  const [member, token] = [
    await createMember(burgee, workspace, "admin"),
    await createToken(burgee, workspace),
  ];
  await createFlag(burgee, project, { key: "a", rules: [onPlan("pro")] });
  const cookie = (await api.post("/sessions", { token: member.token })).headers
    .get("set-cookie")
    .split(";")[0];
  const context = { key: "private-key", plan: "private-plan" };

  const sendEverything = () =>
    Promise.all([
      v1(burgee.as()).post("/sessions", { token: member.token }),
      v1(burgee.as()).get("/me", { headers: { Cookie: cookie } }),
      v1(burgee.as("private-wrong-token")).get("/me"),
      v1(token.client).post(`/envs/${env.id}/evaluate`, { context, explain: true, version: 2 }),
      v1(token.client).post(`/envs/${env.id}/preview`, {
        key: "a",
        state: { defaultValue: true, rules: [] },
        contexts: [context],
      }),
      v1(token.client).post(`/envs/${env.id}/preview`, { key: "a", state: {}, contexts: ["private-text"] }),
      burgee
        .as(env.serverKey)
        .post("/v1/evaluate", { flag_key: "a", context: { key: context.key, attributes: context } }),
      burgee.as().get(`/v1/client/production/flags?key=private-key&api_key=${env.clientKey}`),
    ]);
  await sendEverything();
  t.after(() => burgee.faults.heal());
  for (const binding of ["DB", "RULESETS", "HUB"]) await burgee.faults.fail(binding);
  await Promise.all((await sendEverything()).filter(({ status }) => status >= 500).map(lineFor));
  await lineFor(await api.get("/workspaces"));

  const log = burgee.logs.map(({ message }) => message).join("\n");
  for (const secret of ["private-", "bg_", ADMIN_TOKEN, cookie.split("=")[1]])
    assert.ok(!log.includes(secret), secret);
  for (const { message } of burgee.logs)
    includes(JSON.parse(message), { level: /./, event: /./, requestId: /./ });
});
