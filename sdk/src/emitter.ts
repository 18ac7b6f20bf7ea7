import { asError } from "./errors.js";
import type { Events } from "./types.js";

type Listeners = { [Name in keyof Events]: Set<(event: Events[Name]) => void> };

export class Emitter {
  readonly #listeners: Listeners = {
    change: new Set(),
    stale: new Set(),
    fresh: new Set(),
    error: new Set(),
  };

  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    if (!Object.hasOwn(this.#listeners, name)) {
      throw new TypeError(`There is no event "${name}". Use ${Object.keys(this.#listeners).join(", ")}.`);
    }
    this.#listeners[name].add(listener);
    return () => void this.#listeners[name].delete(listener);
  }

  /** A listener that throws or rejects stops neither the others nor the SDK. */
  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    const onFailure = (thrown: unknown) => {
      if (name !== "error") this.emit("error", asError(thrown));
    };
    for (const listener of Array.from(this.#listeners[name])) {
      try {
        Promise.resolve(listener(event)).catch(onFailure);
      } catch (thrown) {
        onFailure(thrown);
      }
    }
  }
}
