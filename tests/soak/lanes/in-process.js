// An in-process client in the environment that the writers change. It follows them, and its counts are exact.

import assert from "node:assert/strict";
import { analytics } from "../../analytics/support.js";
import { open } from "../../in-process/support.js";
import { createFlag, createSdkKey, eventually, ok, PATIENTLY } from "../../support/index.js";
import { published, statusOf } from "../../support/live.js";

const BURST = 1000;
/** Only this lane sends the attribute, so its counts stand apart from those of requests for all flags. */
const VALUES = ["even", "odd"];

export async function inProcess(soak) {
  const { burgee, project, isolateFor, repeat, done } = soak;
  const { env } = project;
  const rules = VALUES.map((value) => ({ if: { field: "parity", $equals: value }, value }));
  const flag = await createFlag(burgee, project, { key: "parity", type: "string", defaultValue: "", rules });
  const { key } = await createSdkKey(burgee, env, "in-process");
  await published(burgee, env);

  const flags = await open(soak, { url: isolateFor(1).url, key, timeoutMs: PATIENTLY.timeout });
  const [versions, troubles] = [[], []];
  flags.on("change", ({ version }) => versions.push(version));
  for (const event of ["stale", "error"]) flags.on(event, (error) => troubles.push(error));

  function burst(round) {
    for (let index = 0; index < BURST; index += 1) {
      const parity = VALUES[index % VALUES.length];
      assert.equal(flags.value("parity", { key: `user-${round}-${index}`, parity }, ""), parity);
    }
  }

  return {
    async run() {
      await eventually(() => flags.evaluate("parity").reason !== "NOT_FOUND", PATIENTLY);
      await repeat(`in-process bursts of ${BURST}`, burst, 100);
    },
    async check() {
      const { version } = await statusOf(burgee, env);
      await eventually(() => assert.equal(versions.at(-1), version), PATIENTLY);
      assert.deepEqual(
        versions,
        [...new Set(versions)].toSorted((a, b) => a - b),
        "Its version went backwards.",
      );
      const served = ok(await burgee.as(env.serverKey).get("/v1/client/production/flags?key=ada"));
      assert.deepEqual({ ...flags.all({ key: "ada" }) }, served);

      assert.equal(await flags.close(), true);
      assert.deepEqual(troubles, []);
      const { by_value } = await analytics(burgee, flag);
      const each = (done[`in-process bursts of ${BURST}`] * BURST) / VALUES.length;
      assert.deepEqual([by_value.even, by_value.odd], [each, each]);
      console.log(`The in-process client took ${versions.length} rulesets, and its counts were exact.`);
    },
  };
}
