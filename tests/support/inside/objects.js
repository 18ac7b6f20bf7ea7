// Durable Objects with faults and counts: the namespaces that call them, their storage and their alarms.

import { env as bindings } from "cloudflare:workers";
import { clock, isAlarmDue, realAlarmTime } from "./clock.js";
import { failIfDue, intercept, override, state, tally } from "./state.js";
import { expectWork } from "./unfinished.js";

export const OBJECT_CONTROL = "http://harness.invalid/";

/** Each object that has run, by its id. Its `alarm` is `null` for none, and absent until its storage has been asked. */
export const knownObjects = new Map();

export function rememberObject(binding, id) {
  if (!knownObjects.has(id.toString())) knownObjects.set(id.toString(), { binding, id });
  return knownObjects.get(id.toString());
}

export const objectsOf = (binding) =>
  [...knownObjects.values()].filter((object) => object.binding === binding);

export const tell = ({ binding, id }, command) =>
  bindings[binding].get(id).fetch(OBJECT_CONTROL, { method: "POST", body: JSON.stringify(command) });

function setAlarm(object, storage, time, options) {
  object.alarm?.finish();
  object.alarm = { time, finish: expectWork(() => isAlarmDue(time)) };
  return storage.setAlarm(realAlarmTime(time), options);
}

export async function runAlarm(object, handler) {
  const { alarm } = object;
  alarm?.finish();
  const finish = expectWork();
  try {
    await handler();
    // One that throws stays set, for workerd to try again.
    if (object.alarm === alarm) delete object.alarm;
  } finally {
    finish();
  }
}

/** Sets the alarm anew, after the clock has changed. While an alarm runs, storage has none. */
export async function moveAlarm(object, storage, offsetBefore) {
  const realTime = await storage.getAlarm();
  if (realTime === null) object.alarm ??= null;
  else await setAlarm(object, storage, object.alarm?.time ?? realTime + offsetBefore);
}

export async function moveAlarms(offsetBefore) {
  const concerned = [...knownObjects.values()].filter(({ alarm }) => alarm !== null);
  await Promise.all(concerned.map((object) => tell(object, { offsetBefore })));
}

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

export function wrapObjectState(objectState, object) {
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
    storage: override(storage, {
      sql,
      // These are billed as rows too.
      get: billed("rowsRead", (...args) => storage.get(...args)),
      put: billed("rowsWritten", (...args) => storage.put(...args)),
      delete: billed("rowsWritten", (...args) => storage.delete(...args)),
      setAlarm: billed("rowsWritten", (time, options) => setAlarm(object, storage, Number(time), options)),
      async getAlarm(options) {
        const time = await storage.getAlarm(options);
        return time === null ? null : (object.alarm?.time ?? time + clock.offset);
      },
    }),
  });
}
