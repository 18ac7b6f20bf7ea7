// JavaScript's side of each isolate's memory, read through workerd's inspector.

import { once } from "node:events";

/** The bytes that an isolate's heap and buffers still hold after a full collection. */
async function liveHeap(inspectorUrl) {
  const socket = new WebSocket(inspectorUrl);
  await once(socket, "open", { signal: AbortSignal.timeout(30_000) });
  const ask = (id, method) =>
    new Promise((resolve, reject) => {
      socket.addEventListener("message", ({ data }) => {
        const answer = JSON.parse(data);
        if (answer.id === id) (answer.error ? reject : resolve)(answer.error ?? answer.result);
      });
      socket.send(JSON.stringify({ id, method }));
    });
  try {
    // A snapshot collects first. workerd never answers `HeapProfiler.collectGarbage`.
    await ask(1, "HeapProfiler.takeHeapSnapshot");
    const { usedSize, backingStorageSize, embedderHeapUsedSize } = await ask(2, "Runtime.getHeapUsage");
    return usedSize + backingStorageSize + embedderHeapUsedSize;
  } finally {
    socket.close();
  }
}

/**
 * Those of Burgee's isolates, in the order of `burgee.memory()`. The isolates that simulate D1 and KV are
 * collected too, or their garbage would pass for growth of the process.
 */
export async function liveHeaps(burgee) {
  const { host } = await burgee.inspectorUrl();
  const heaps = [];
  for (const { webSocketDebuggerUrl: url } of await (await fetch(`http://${host}/json`)).json()) {
    if (url.includes("/core:user:")) heaps.push(await liveHeap(url));
    else if (/\/(?:d1|kv|assets):/.test(url)) await liveHeap(url);
  }
  return heaps;
}
