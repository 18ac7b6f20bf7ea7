// Streams that last, that their clients end, and that Burgee ends. All hear the last change, and none is left open.

import assert from "node:assert/strict";
import { createSdkKey, eventually, ok, openStream } from "../../support/index.js";
import { heard, published, statusOf, streamUrl, times } from "../../support/live.js";

const [LISTENERS, VISITORS] = [40, 4];

export async function streams({ burgee, project: { env }, isolateFor, repeat }) {
  async function connect(index, key) {
    const stream = await openStream(streamUrl(isolateFor(index), env, key));
    assert.equal(stream.status, 200);
    await stream.next("connected");
    return stream;
  }

  const visitor = (index) => repeat("streams", async () => (await connect(index)).close(), 50);

  async function revoke() {
    const { id, key } = await createSdkKey(burgee, env);
    const opened = await times(10, (index) => connect(index, key));
    ok(await burgee.root.delete(`/api/v1/envs/${env.id}/keys/${id}`));
    await eventually(() => opened.every(({ ended }) => ended));
  }

  await published(burgee, env);
  const listeners = await times(LISTENERS, connect);

  return {
    run: () => Promise.all([times(VISITORS, visitor), repeat("revocations", revoke, 1000)]),
    async check() {
      const { version } = await statusOf(burgee, env);
      for (const listener of listeners) await heard(listener, version);
      for (const listener of listeners) listener.close();
      const closedAt = Date.now();
      const hasNoSocket = async () => (await statusOf(burgee, env)).streams === 0;
      await eventually(hasNoSocket, { timeout: 30_000, interval: 250 });
      const seconds = ((Date.now() - closedAt) / 1000).toFixed(1);
      console.log(`The hub held no socket ${seconds} s after the last client left.`);
    },
  };
}
