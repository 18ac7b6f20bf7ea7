import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createProject, evaluate, ok, startBurgee } from "../support/index.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

test("compiled regexes count towards a ruleset's size, and deleting them gives the room back", async () => {
  const project = await createProject(burgee);
  const heavy = (n) => ({
    key: `heavy-${n}`,
    type: "boolean",
    defaultValue: false,
    rules: [0, 1, 2].map((rule) => ({
      if: { field: "name", $matches: `\\w{16}-${n}-${rule}` },
      value: true,
    })),
  });
  const flags = `/api/v1/projects/${project.id}/flags`;
  let [count, answer] = [0, undefined];
  while (count < 20 && (answer = await burgee.root.post(flags, heavy(count))).status === 201) count += 1;
  assert.equal(answer.status, 400);
  assert.match(answer.body.error, /too large to publish.*regexes/);

  const context = { key: "ada", attributes: { name: "abcdefghijklmnop-1-2" } };
  assert.equal((await evaluate(burgee, project.env, "heavy-1", context)).value, true);
  ok(await burgee.root.patch(`${flags}/heavy-1`, { enabled: false }));
  ok(await burgee.root.delete(`${flags}/heavy-0`));
  await createFlag(burgee, project, heavy(count));
});
