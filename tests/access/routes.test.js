// Tries every route with every kind of credential, against the table in routes.js.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ok, startBurgee } from "../api/support.js";
import { attempt, REFUSALS } from "./attempt.js";
import { ROUTES } from "./routes.js";
import { createWorld, CREDENTIALS } from "./world.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const NAMES = Object.keys(CREDENTIALS);

const world = await createWorld(burgee);
const secrets = {};
for (const name of NAMES) secrets[name] = await CREDENTIALS[name](world);

const auditLength = () => burgee.db.prepare("SELECT max(seq) AS seq FROM audit").first("seq");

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
