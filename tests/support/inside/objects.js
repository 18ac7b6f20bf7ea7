// Durable Objects with faults and counts: the namespaces that call them, and the storage that they use.

import { failIfDue, intercept, override, state, tally } from "./state.js";

export function wrapNamespace(namespace, binding) {
  const wrapStub = (stub) =>
    override(stub, {
      fetch(input, init) {
        const { pathname, search } = new URL(input.url ?? input);
        const description = `${init?.method ?? input.method ?? "GET"} ${pathname}${search}`;
        tally(state.counts.requests, binding);
        const error = "Network connection lost.";
        return intercept({ binding, description, error }, () => stub.fetch(input, init));
      },
    });
  return override(namespace, {
    get: (...args) => wrapStub(namespace.get(...args)),
    getByName: (...args) => wrapStub(namespace.getByName(...args)),
  });
}

const billed =
  (count, call) =>
  (...args) => {
    state.counts.sql[count] += 1;
    return call(...args);
  };

export function wrapObjectState(objectState) {
  const { storage } = objectState;
  const sql = override(storage.sql, {
    exec(...args) {
      failIfDue(args[0]);
      const cursor = storage.sql.exec(...args);
      // A cursor's totals are final once its caller has read it.
      queueMicrotask(() => {
        state.counts.sql.rowsRead += cursor.rowsRead;
        state.counts.sql.rowsWritten += cursor.rowsWritten;
      });
      return cursor;
    },
  });
  return override(objectState, {
    // workerd keeps alarms in real time.
    storage: override(storage, {
      sql,
      // These are billed as rows too.
      get: billed("rowsRead", (...args) => storage.get(...args)),
      put: billed("rowsWritten", (...args) => storage.put(...args)),
      delete: billed("rowsWritten", (...args) => storage.delete(...args)),
      setAlarm: billed("rowsWritten", (time, options) =>
        storage.setAlarm(Number(time) - state.clockOffset, options),
      ),
      async getAlarm(options) {
        const time = await storage.getAlarm(options);
        return time === null ? null : time + state.clockOffset;
      },
    }),
  });
}
