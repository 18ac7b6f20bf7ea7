// While any one of D1, KV and the objects fails, an evaluation still gets the right answer.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createToken, eventually, ok, openStream, startBurgee } from "../support/index.js";
import { createBanner, heard, kvKey, published, readBanner, setBanner, streamUrl } from "../support/live.js";
import { sweep } from "./sweep.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [reader, writer] = burgee.isolates;
after(() => burgee.dispose());

const elsewhere = { ...burgee, ...writer };
const isOld = ({ value }) => assert.equal(value, "old");

test("the first evaluation in an isolate", (t) =>
  sweep(t, burgee, async () => {
    const { env } = await createBanner(elsewhere);
    return { act: () => readBanner(reader, env), check: isOld };
  }));

test("the first evaluation in an isolate, when KV has nothing", (t) =>
  sweep(t, burgee, async () => {
    const { env } = await createBanner(elsewhere);
    await burgee.kv.delete(kvKey(env));
    return { act: () => readBanner(reader, env), check: isOld };
  }));

test("an evaluation with min_version, from a hub that has just restarted", async (t) => {
  const { env } = await createBanner(elsewhere);
  await sweep(t, burgee, async () => {
    await burgee.advanceClock(30_000);
    await readBanner(reader, env);
    const value = `at ${burgee.now()}`;
    const version = await setBanner(writer, env, value);
    await published(writer, env);
    await burgee.objects.restart("HUB");
    return {
      act: () => readBanner(reader, env, { min_version: version }),
      check: (answer) => assert.deepEqual(answer, { value, version }),
    };
  });
});

test("a bootstrap with an API token, which also asks the rate limiter", (t) =>
  sweep(t, burgee, async () => {
    const { project } = await createBanner(elsewhere);
    const { token } = await createToken(writer, project.workspace, { actions: ["read"] });
    await eventually(async () => {
      await burgee.advanceClock(1100);
      const behind = "SELECT count(*) AS topics FROM publications WHERE serial > max(published_serial, 1)";
      return (await burgee.db.prepare(behind).first()).topics === 0;
    });
    return {
      act: () => reader.as(token).get(`/api/v1/flags/bootstrap?project_id=${project.id}`),
      check: (answer) => isOld(ok(answer).flags.banner),
    };
  }));

test("opening a stream either works or tells the client to come back", (t) =>
  sweep(t, burgee, async () => {
    const { env } = await createBanner(elsewhere);
    return {
      act: () => openStream(streamUrl(reader, env)),
      async check(stream) {
        assert.equal(stream.status, 200);
        await eventually(() => stream.retry > 0);
        if (stream.events.length > 0) await heard(stream, await setBanner(writer, env, "new"));
        else await eventually(() => stream.ended);
        stream.close();
      },
    };
  }));

test("a management read survives one failed query, and answers 503 in an outage", async (t) => {
  const { env } = await createBanner(elsewhere);
  await sweep(t, burgee, () => ({
    act: () => reader.root.get(`/api/v1/envs/${env.id}/flags/banner`),
    check(answer, isOutage) {
      if (isOutage) assert.deepEqual([answer.status, answer.headers.has("retry-after")], [503, true]);
      else assert.equal(ok(answer).defaultValue, "old");
    },
  }));
});
