// A webhook for all that the other lanes do, whose receiver fails now and then. It gets the whole audit log, in order.

import assert from "node:assert/strict";
import { createHook, drained, pagesOf } from "../../webhooks/support.js";

const FAILS_ONE_IN = 200;

export async function webhooks(soak) {
  const { burgee, project } = soak;
  const hook = await createHook(soak, burgee, project);
  const { attempts } = hook.receiver;
  hook.receiver.answer = (response) =>
    response.writeHead(attempts.length % FAILS_ONE_IN === 1 ? 500 : 204).end();

  return {
    run() {},
    async check() {
      const received = (await drained(burgee, hook)).map(({ data }) => data.id);
      const pages = await pagesOf(burgee.root, `/api/v1/projects/${project.id}/audit-log?limit=200`);
      const log = pages.flat().toReversed();
      const since = log.slice(log.findIndex(({ action }) => action === "webhook.created") + 1);
      assert.deepEqual(
        received,
        since.map(({ id }) => id),
      );
      const places = attempts.map(({ body }) => body.data.seq);
      assert.deepEqual(
        places,
        places.toSorted((a, b) => a - b),
        "An event overtook one that had failed.",
      );
      console.log(`The webhook got all ${received.length} events in order, in ${attempts.length} attempts.`);
    },
  };
}
