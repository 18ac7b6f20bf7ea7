// Writers that each count up a flag. Each write is one version, and the last reaches KV and every isolate.

import assert from "node:assert/strict";
import { createFlag, ok, setState } from "../../support/index.js";
import { published, statusOf, times, versionInKv } from "../../support/live.js";

const COUNTERS = ["counter-0", "counter-1"];

export async function writes({ burgee, project, isolateFor, repeat, done }) {
  const { env } = project;
  for (const key of COUNTERS) await createFlag(burgee, project, { key, type: "number", defaultValue: -1 });
  const acknowledged = {};
  let firstVersion;

  function writer(index) {
    const write = async (round) => {
      await setState(isolateFor(index), env, COUNTERS[index], { rules: [], defaultValue: round });
      acknowledged[COUNTERS[index]] = round;
    };
    return repeat("writes", write, 200);
  }

  return {
    async run() {
      firstVersion = (await statusOf(burgee, env)).version;
      await times(COUNTERS.length, writer);
    },
    async check() {
      const { version } = await published(burgee, env);
      assert.equal(version, firstVersion + done.writes, "Each write must raise the version by one.");
      assert.equal(await versionInKv(burgee, env), version);
      for (const isolate of burgee.isolates) {
        const values = ok(await isolate.as(env.serverKey).get("/v1/client/production/flags"));
        for (const key of COUNTERS) assert.equal(values[key], acknowledged[key]);
      }
    },
  };
}
