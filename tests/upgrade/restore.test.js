import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import {
  createFlag,
  createProject,
  createSdkKey,
  evaluate,
  eventually,
  setState,
  startBurgee,
} from "../support/index.js";
import { published } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());

test("after D1 is restored to an earlier time, the documented step brings the edge back in line", async () => {
  const project = await createProject(burgee);
  const { env } = project;
  const [database, backup] = ["v3/d1", "backup"].map((folder) => path.join(burgee.stateDir, folder));
  await createFlag(burgee, project, { key: "tone", type: "string", defaultValue: "good" });
  await burgee.kill();
  fs.cpSync(database, backup, { recursive: true });

  await burgee.restart();
  await setState(burgee, env, "tone", { rules: [], defaultValue: "mistake" });
  const { key: laterKey } = await createSdkKey(burgee, env);
  await published(burgee, env);
  await burgee.kill();
  fs.rmSync(database, { recursive: true });
  fs.renameSync(backup, database);

  await burgee.restart();
  assert.equal((await evaluate(burgee, env, "tone")).value, "mistake");
  await burgee.db
    .prepare(fs.readFileSync(new URL("../../scripts/after-restore.sql", import.meta.url), "utf8"))
    .run();
  await burgee.cron();
  await eventually(async () => (await evaluate(burgee, env, "tone")).value === "good");
  await published(burgee, env);
  assert.equal((await evaluate(burgee.isolates[1], env, "tone")).value, "good");
  assert.equal((await burgee.as(laterKey).get("/v1/client/production/flags")).status, 401);

  await setState(burgee, env, "tone", { rules: [], defaultValue: "next" });
  const answer = await burgee.as(env.serverKey).get("/v1/client/production/flags");
  assert.deepEqual(answer.body, { tone: "next" });
  assert.ok(Number(answer.headers.get("x-ruleset-version")) > 3);
});
