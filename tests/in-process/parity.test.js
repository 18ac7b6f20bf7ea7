// The SDK, in Node and in workerd, against the server.

import assert from "node:assert/strict";
import fs from "node:fs";
import { after, test } from "node:test";
import { createFlag, createFlagById, createWorkspace, ok, setState, startBurgee } from "../api/support.js";
import { randomContexts, randomStates, resultsOf } from "./random.js";
import { bindingTo, createApp, open, startWorker } from "./support.js";

const [FLAGS, CONTEXTS] = [25, 80];
const burgee = await startBurgee();
after(() => burgee.dispose());
const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });

const WORKER = `
  import { connect } from "./workerd.js";
  ${fs.readFileSync(new URL("random.js", import.meta.url), "utf8").replaceAll(/^export /gm, "")}
  export default {
    async fetch(request, env, ctx) {
      const { key, keys, seed } = await request.json();
      const flags = await connect({ service: env.FLAGS, key, ctx, timeoutMs: 30000 });
      return Response.json(resultsOf(flags, keys, randomContexts(seed, ${CONTEXTS})));
    },
  };`;

async function createRuleset(seed) {
  const { project, env, key: sdkKey } = await createApp(burgee, { workspace });
  await createFlagById(burgee, project, { key: "untouched", enabled: true, default_value: true });
  const { segments, flags } = randomStates(seed, FLAGS);
  for (const [key, state] of Object.entries(segments)) {
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key, name: key }));
    ok(await burgee.root.put(`/api/v1/envs/${env.id}/segments/${key}/state`, state));
  }
  for (const [key, state] of Object.entries(flags)) {
    await createFlag(burgee, project, { key, type: "json", defaultValue: "default" });
    await setState(burgee, env, key, { defaultValue: "default", ...state });
  }
  return { env, key: sdkKey, keys: [...Object.keys(flags), "untouched"] };
}

async function serverResults({ env, keys }, context) {
  const { evaluations: flags } = ok(
    await burgee.as(env.serverKey).post(`/api/v1/envs/${env.id}/evaluate`, { context }),
  );
  return {
    each: keys.map((key) => ({
      value: flags[key].value,
      reason: flags[key].reason,
      variant: flags[key].variant,
    })),
    all: Object.fromEntries(keys.map((key) => [key, flags[key].value])),
  };
}

test("seeded rulesets and contexts give the server's value, reason and variant", async (t) => {
  const worker = await startWorker(t, WORKER, { serviceBindings: { FLAGS: bindingTo(burgee) } });
  const reasons = new Set();
  for (const seed of [1, 2, 3]) {
    const app = await createRuleset(seed);
    const { key, keys } = app;
    const contexts = randomContexts(seed, CONTEXTS);
    const inNode = resultsOf(await open(t, { url: burgee.url, key }), keys, contexts);
    const body = JSON.stringify({ key, keys, seed });
    const inWorkerd = await (
      await worker.dispatchFetch("http://localhost/", { method: "POST", body })
    ).json();
    for (const [index, context] of contexts.entries()) {
      const expected = await serverResults(app, context);
      assert.deepEqual(inNode[index], expected, `In Node, seed ${seed}, context ${index}`);
      assert.deepEqual(inWorkerd[index], expected, `In workerd, seed ${seed}, context ${index}`);
      for (const { reason } of expected.each) reasons.add(reason);
    }
  }
  assert.equal(
    reasons.size,
    8,
    `Every reason of a working flag should be met, not only ${[...reasons].join(", ")}`,
  );
});
