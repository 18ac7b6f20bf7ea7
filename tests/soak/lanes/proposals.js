// Changes to a protected environment, of which every fourth is rejected. Only those approved are made, each once.

import assert from "node:assert/strict";
import {
  createFlag,
  createMember,
  ok,
  pagesOf,
  proposed,
  protect,
  serving,
  v1,
} from "../../review/support.js";
import { statusOf } from "../../support/live.js";

export async function proposals({ burgee, project, isolateFor, repeat }) {
  const env = project.envs.reviewed;
  await createFlag(burgee, project, { key: "price", type: "number", defaultValue: -1 });
  const editorAt = async (index) =>
    v1(isolateFor(index).as((await createMember(burgee, project.workspace, "editor")).token));
  const [author, reviewer] = [await editorAt(0), await editorAt(1)];
  const outcomes = [];
  let firstVersion, lastApplied;

  async function review(round) {
    const path = proposed(await author.put(`/envs/${env.id}/flags/price/state`, serving(round)));
    if (round % 4 === 3) {
      ok(await reviewer.post(`${path}/reject`));
      outcomes.push("rejected");
      return;
    }
    ok(await reviewer.post(`${path}/approve`));
    const answers = await Promise.all([author, reviewer].map((editor) => editor.post(`${path}/apply`)));
    const statuses = answers.map(({ status }) => status).toSorted((a, b) => a - b);
    assert.deepEqual(statuses, [200, 410], "Of two who apply it at once, one is told that it is settled.");
    outcomes.push("applied");
    lastApplied = round;
  }

  return {
    async run() {
      // Any sooner, and the other lanes' new flags would need review.
      await protect(burgee, env);
      firstVersion = (await statusOf(burgee, env)).version;
      await repeat("proposals", review, 500);
    },
    async check() {
      const listed = (await pagesOf(burgee.root, `/api/v1/proposals?envId=${env.id}`)).flat();
      assert.deepEqual(listed.map(({ status }) => status).toReversed(), outcomes);
      const { version } = await statusOf(burgee, env);
      assert.equal(version, firstVersion + outcomes.filter((outcome) => outcome === "applied").length);
      for (const isolate of burgee.isolates) {
        const path = `/v1/client/${env.key}/flags?min_version=${version}`;
        assert.equal(ok(await isolate.as(env.serverKey).get(path)).price, lastApplied);
      }
    },
  };
}
