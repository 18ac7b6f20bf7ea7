// Carries a draft across a reload, in the tab's own storage.

import { parseJson, toJson } from "../lib/json";

const slot = (name: string) => `burgee.draft.${name}`;

/** Storage may be blocked or full. The browser's warning before it leaves is then the only guard. */
function withStorage<T>(act: (storage: Storage) => T): T | undefined {
  try {
    return act(sessionStorage);
  } catch {
    return undefined;
  }
}

export const keptDraft = (name: string) =>
  withStorage((storage) => parseJson(storage.getItem(slot(name)) ?? "null"));

/** Writes only as the page goes, since a draft can hold megabytes of keys. Returns how to forget it. */
export function keepOnReload(name: string, draft: unknown) {
  const write = () => withStorage((storage) => storage.setItem(slot(name), toJson(draft)));
  addEventListener("pagehide", write);
  return () => {
    removeEventListener("pagehide", write);
    withStorage((storage) => storage.removeItem(slot(name)));
  };
}
