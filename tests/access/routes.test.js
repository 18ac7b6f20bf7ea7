// Tries every route with every kind of credential, against the table in routes.js.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ok, startBurgee } from "../api/support.js";
import { ROUTES } from "./routes.js";
import { createWorld, CREDENTIALS } from "./world.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const REFUSALS = {
  U: "401 unauthorized",
  R: "403 insufficient_role",
  S: "403 scope_denied",
  A: "403 approval_not_supported",
  N: "404 not_found",
};
const NAMES = Object.keys(CREDENTIALS);

const world = await createWorld(burgee);
const secrets = {};
for (const name of NAMES) secrets[name] = await CREDENTIALS[name](world);

const auditLength = () => burgee.db.prepare("SELECT max(seq) AS seq FROM audit").first("seq");

/** Gives the sign for what happened, or else the answer itself. */
async function attempt(route, { body, query, passes }, w, parameters, secret) {
  const [method, template] = route.split(" ");
  const ids = { workspaceId: w.workspace.id, projectId: w.project.id, envId: w.env.id, flagId: w.flag.id };
  const values = { ...ids, envKey: w.env.key, key: w.flag.key, ...parameters };
  const path = template.replace(/\{(\w+)}/g, (_, name) => values[name]);
  const response = await fetch(`${burgee.url}${path}?${new URLSearchParams(query?.(w))}`, {
    method,
    headers: secret ? { authorization: `Bearer ${secret}` } : {},
    body: body && JSON.stringify(body(w, { ...values, secret })),
  });
  const { status } = response;
  const isStream = response.headers.get("content-type")?.startsWith("text/event-stream");
  const text = isStream ? await response.body.cancel() : await response.text();
  if (status === 202) return "P";
  if (passes ? status === passes : response.ok) return "+";
  // OFREP's errors have a shape of their own.
  const outcome = `${status} ${path.startsWith("/ofrep/") ? "unauthorized" : JSON.parse(text).code}`;
  return Object.keys(REFUSALS).find((sign) => REFUSALS[sign] === outcome) ?? `${status} ${text}`;
}

test("the table has a row for every route, and for no other", async () => {
  const { paths } = ok(await burgee.as().get("/openapi.json"));
  const served = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  assert.deepEqual(Object.keys(ROUTES).toSorted(), served.toSorted());
});

for (const [route, [row, call = {}]] of Object.entries(ROUTES)) {
  test(`${route} admits whom it should, and its refusals change nothing`, async () => {
    const signs = row.replaceAll(" ", "");
    assert.equal(signs.length, NAMES.length);
    const expected = Object.fromEntries(NAMES.map((name, column) => [name, signs[column]]));
    const actual = {};
    const parameters = await (call.on ?? call.usesUp)?.(world);

    const entries = await auditLength();
    const unwelcome = NAMES.filter((name) => expected[name] in REFUSALS);
    const tryAs = async (name, target) =>
      (actual[name] = await attempt(route, call, world, target, secrets[name]));
    await Promise.all(unwelcome.map((name) => tryAs(name, parameters)));
    const entriesAfterRefusals = await auditLength();

    for (const name of NAMES.filter((name) => !unwelcome.includes(name))) {
      if (call.destroys) {
        const doomed = await createWorld(burgee);
        actual[name] = await attempt(route, call, doomed, {}, await CREDENTIALS[name](doomed));
      } else {
        await tryAs(name, (await call.usesUp?.(world)) ?? parameters);
      }
    }
    assert.deepEqual(actual, expected);
    assert.equal(entriesAfterRefusals, entries);
  });
}
