// A client that never got its answer sends the request again.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { createProject, eventually, ok, startBurgee } from "../support/index.js";
import {
  audited,
  createBanner,
  createSwitch,
  fromNow,
  heard,
  showFlag,
  subscribe,
  times,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const project = await createProject(burgee);
const keyed = (key) => ({ headers: { "Idempotency-Key": key } });
const toggle = ({ root }, flag, key) => root.post(`/api/v1/flags/${flag.id}/toggle`, undefined, keyed(key));

test("toggles with one Idempotency-Key apply once, even at the same moment, and another key applies again", async () => {
  const flag = await createSwitch(burgee, project);
  const answers = await times(6, (index) => toggle(burgee.isolates[index % 2], flag, "first"));
  answers.push(await toggle(burgee, flag, "first"));
  for (const answer of answers) assert.equal(ok(answer).data.enabled, true);
  assert.equal((await audited(burgee, flag, "flag.toggled")).length, 1);
  assert.equal(ok(await toggle(burgee, flag, "second")).data.enabled, false);
});

test("an Idempotency-Key stands for one flag's toggle only", async () => {
  for (const flag of await times(2, () => createSwitch(burgee, project))) {
    assert.equal(ok(await toggle(burgee, flag, "shared")).data.enabled, true);
  }
});

test("a schedule that is sent again after it has run does not run again", async () => {
  const flag = await createSwitch(burgee, project);
  const body = { scheduled_at: fromNow(burgee, 1000) };
  const schedule = () => burgee.root.patch(`/api/v1/flags/${flag.id}`, body, keyed("launch"));
  ok(await schedule());
  await burgee.advanceClock(1000);
  await eventually(async () => (await showFlag(burgee, flag)).enabled);

  ok(await schedule());
  await burgee.cron();
  assert.equal((await showFlag(burgee, flag)).enabled, true);
  assert.equal((await audited(burgee, flag, "flag_scheduled_toggle")).length, 1);
});

test("a write whose client hangs up while it commits is announced with no cron", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const [writer, edge] = burgee.isolates;
  const stream = await subscribe(t, edge, env);
  await writer.faults.resetCounts();
  await writer.faults.hang("DB", { match: /INSERT INTO audit/, when: "after" });
  const impatience = new AbortController();
  const request = writer.root.post(`/api/v1/flags/${flag.id}/toggle`, undefined, {
    signal: impatience.signal,
  });
  await eventually(async () => (await writer.faults.counts()).faultsFired > 0);
  impatience.abort();
  await assert.rejects(request);
  assert.equal((await showFlag(edge, flag)).enabled, false);
  await writer.faults.heal();
  await heard(stream, stream.connected.json.version + 1);
});
