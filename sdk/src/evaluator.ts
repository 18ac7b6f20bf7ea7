// Keeps the last good ruleset in a live instance, whatever it is given and whatever traps.

import { BurgeeError } from "./errors.js";
import { Instance } from "./instance.js";
import { failed, LoadedRuleset, type Values } from "./ruleset.js";
import type { Evaluation, Events } from "./types.js";

const NOT_READY = failed("NOT_READY");
const ENGINE_FAILED = failed("ENGINE_FAILED");

export interface PendingReport {
  readonly json: string;
  /** Some of what has been counted so far is left for another report. */
  readonly hasMore: boolean;
  /** Unless `isSettled`, the same report goes again. */
  finish(isSettled: boolean): void;
}

export class Evaluator {
  /** Hears of each trap. */
  onTrap: (error: BurgeeError) => void = () => {};
  readonly #module: WebAssembly.Module;
  readonly #key?: string;
  /** Absent after a trap, until it is next needed. */
  #instance?: Instance;
  #ruleset?: LoadedRuleset;
  #lastTrap?: unknown;

  /** With an SDK key, it takes only the rulesets of that key's environment. */
  constructor(module: WebAssembly.Module, key?: string) {
    this.#module = module;
    this.#key = key;
  }

  get version(): number | undefined {
    return this.#ruleset?.version;
  }

  get document(): string | undefined {
    return this.#ruleset?.document;
  }

  /** Serves `document` if it is newer, and says what changed. If it throws, nothing has. */
  load(document: string): Events["change"] | undefined {
    const earlier = this.#ruleset;
    const description = this.#retrying((instance) => instance.prepare(document));
    const refusal = (why: string) => new BurgeeError("invalid_ruleset", `The ruleset was not loaded. ${why}`);
    if (!description) throw refusal(`Compiling it trapped: ${String(this.#lastTrap)}`);
    if ("error" in description) throw refusal(description.error);
    const { version, environmentId } = description;
    if (this.#key?.includes(`_${environmentId.replaceAll("-", "")}_`) === false) {
      throw refusal("It belongs to another environment than the SDK key does.");
    }
    if (earlier && version < earlier.version) {
      throw refusal(`Its version, ${version}, is older than ${earlier.version}.`);
    }
    if (version === earlier?.version) return undefined;
    const ruleset = this.#once((instance) => {
      instance.adopt();
      return new LoadedRuleset(instance, document, description);
    });
    if (!ruleset) throw refusal(`Serving it trapped: ${String(this.#lastTrap)}`);
    this.#ruleset = ruleset;
    return { version, keys: ruleset.keysChangedSince(earlier) };
  }

  evaluate(key: string, context: unknown, geo: string): Evaluation {
    if (!this.#ruleset) return NOT_READY;
    try {
      if (this.#instance) return this.#ruleset.evaluate(key, context, geo);
    } catch (trap) {
      this.#discard(trap);
    }
    return this.#once(() => this.#ruleset?.evaluate(key, context, geo)) ?? ENGINE_FAILED;
  }

  values(isForClient: boolean, context: unknown, geo: string): Values {
    return this.#retrying(() => this.#ruleset?.values(isForClient, context, geo)) ?? {};
  }

  hasUnreported(): boolean {
    return this.#once((instance) => instance.hasUnreported()) ?? false;
  }

  /** Nothing if all is reported, or while a report is on its way. */
  startReport(): PendingReport | undefined {
    const report = this.#once((instance) => instance.startReport());
    const sender = this.#instance;
    const finish = (isSettled: boolean) => {
      if (this.#instance === sender) this.#once((instance) => instance.finishReport(isSettled));
    };
    return report && { ...report, finish };
  }

  /** Gives nothing if `use` traps. */
  #once<T>(use: (instance: Instance) => T): T | undefined {
    try {
      return use((this.#instance ??= this.#start()));
    } catch (trap) {
      this.#discard(trap);
      return undefined;
    }
  }

  #retrying<T>(use: (instance: Instance) => T): T | undefined {
    return this.#once(use) ?? this.#once(use);
  }

  #start(): Instance {
    const instance = new Instance(this.#module);
    if (this.#ruleset) {
      const { document } = this.#ruleset;
      const description = instance.prepare(document);
      if ("error" in description) throw new Error(description.error);
      instance.adopt();
      this.#ruleset = new LoadedRuleset(instance, document, description);
    }
    return instance;
  }

  /** A trap can leave memory in any state, so what that instance had counted goes with it. */
  #discard(trap: unknown): void {
    this.#instance = undefined;
    this.#lastTrap = trap;
    // Later, since a listener may evaluate, and the trap may be for want of stack.
    const tell = () =>
      this.onTrap(new BurgeeError("trapped", "The SDK's wasm trapped, and was replaced.", trap));
    void Promise.resolve().then(tell);
  }
}
