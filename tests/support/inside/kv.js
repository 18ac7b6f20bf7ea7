// KV as it is in production: stale, and limited to one write a second for each key.
//
// Each write first saves what it replaces in `history`, a namespace that all isolates share.
// A stale read returns what was replaced by the first write that it is not yet meant to see.

import { intercept, override, state } from "./state.js";

const lastWriteHere = new Map();
let sequence = 0;

export function wrapKv(namespace, binding, history) {
  const prefix = (key) => `${binding}/${encodeURIComponent(key)}/`;
  const pastWrites = async (key) => (await history.list({ prefix: prefix(key) })).keys;

  async function lookUp(key, options) {
    const live = await namespace.getWithMetadata(key, options);
    const stale = state.faults.staleKv;
    if (!stale) return live;
    const horizon = Math.max(stale.since, Date.now() - stale.ms);
    const unseen = (await pastWrites(key)).find(({ metadata }) => metadata.at > horizon);
    if (!unseen) return live;
    const { existed, replaced } = unseen.metadata;
    return { ...live, value: existed ? await history.get(unseen.name, options) : null, metadata: replaced };
  }

  function read(key, options) {
    state.counts.kv.reads.push({ key, at: Date.now() });
    const error = "KV GET failed: 500 Internal Server Error";
    return intercept({ binding, description: `GET ${key}`, error }, () => lookUp(key, options));
  }

  async function refuseSecondWrite(method, key, at) {
    const recent = (time) => at - time < 1000;
    if (!recent(lastWriteHere.get(key) ?? 0)) {
      lastWriteHere.set(key, at);
      if (!(await pastWrites(key)).some(({ metadata }) => recent(metadata.at))) return;
    }
    state.counts.kv.throttled += 1;
    throw new Error(`KV ${method} failed: 429 Too Many Requests`);
  }

  function write(method, key, call) {
    const error = `KV ${method} failed: 500 Internal Server Error`;
    return intercept({ binding, description: `${method} ${key}`, error }, async () => {
      const at = Date.now();
      if (state.faults.throttleKv) await refuseSecondWrite(method, key, at);
      const { value, metadata } = await namespace.getWithMetadata(key, "arrayBuffer");
      await history.put(`${prefix(key)}${at}-${String(sequence++).padStart(9, "0")}`, value ?? "", {
        metadata: { at, existed: value !== null, replaced: metadata },
      });
      await call();
      state.counts.kv.writes.push({ key, at });
    });
  }

  return override(namespace, {
    get: async (key, options) => (await read(key, options)).value,
    getWithMetadata: read,
    put: (key, value, options) => write("PUT", key, () => namespace.put(key, value, options)),
    delete: (key) => write("DELETE", key, () => namespace.delete(key)),
    list(options) {
      const error = "KV GET failed: 500 Internal Server Error";
      return intercept({ binding, description: "LIST", error }, () => namespace.list(options));
    },
  });
}
