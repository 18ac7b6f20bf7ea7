// What JavaScript keeps of the ruleset that an instance serves, so that no key and no result has to cross.

import { type Reads, readsOf } from "./context.js";
import { RowTable } from "./crossing.js";
import { type FlagDescription, type Instance, type RulesetDescription, UNREADABLE } from "./instance.js";
import type { Evaluation, EvaluationFailure, Json } from "./types.js";

export type Values = Record<string, Json>;

export const failed = (failure: EvaluationFailure): Evaluation =>
  Object.freeze({ value: null, reason: "ERROR", failure });

const NOT_FOUND: Evaluation = Object.freeze({ value: null, reason: "NOT_FOUND" });
const INVALID_CONTEXT = failed("INVALID_CONTEXT");

interface Flag {
  readonly index: number;
  readonly fingerprint: string;
  readonly needsTime: boolean;
  reads: Reads | undefined;
}

type FlagsByKey = Record<string, Flag | undefined>;

/** The flags that one audience sees, with the last answer that was given for them all. */
class FlagList {
  readonly keys: string[];
  readonly #lastRows: Int32Array;
  readonly #lastValues: Values;

  constructor(flags: FlagDescription[]) {
    this.keys = flags.map(({ key }) => key);
    this.#lastRows = new Int32Array(flags.length).fill(UNREADABLE);
    const nulls = Object.fromEntries(this.keys.map((key) => [key, null]));
    // V8 keeps a spread copy in the form that it can copy again quickly, however many members it has.
    this.#lastValues = { ...nulls };
  }

  /** Most flags give one person what they gave the last, and copying an object costs far less than filling one. */
  values(rows: Uint32Array, results: RowTable<Evaluation>): Values {
    const [lastRows, lastValues] = [this.#lastRows, this.#lastValues];
    for (let index = 0; index < lastRows.length; index++) {
      const row = rows[index];
      if (row === lastRows[index]) continue;
      // Describing a row can make wasm's memory grow, which empties `rows`.
      if (!results.has(row)) rows = rows.slice();
      lastValues[this.keys[index]] = results.get(row).value;
      lastRows[index] = row;
    }
    return { ...lastValues };
  }
}

export class LoadedRuleset {
  readonly document: string;
  readonly version: number;
  readonly #instance: Instance;
  readonly #description: RulesetDescription;
  /** Not a `Map`, which compares a key's characters where an object compares its address. */
  readonly #flags: FlagsByKey = Object.create(null);
  readonly #results: RowTable<Evaluation>;
  #readsOfAll?: Reads;
  #everything?: FlagList;
  #clientVisible?: FlagList;

  constructor(instance: Instance, document: string, description: RulesetDescription) {
    this.document = document;
    this.version = description.version;
    this.#instance = instance;
    this.#description = description;
    for (const [index, { key, fingerprint, hasExperiment }] of description.flags.entries()) {
      const needsTime = hasExperiment || description.readsClock;
      this.#flags[key] = { index, fingerprint, needsTime, reads: undefined };
    }
    this.#results = new RowTable((row) => instance.row(row));
  }

  evaluate(key: string, context: unknown, geo: string): Evaluation {
    const flag = typeof key === "string" ? this.#flags[key] : undefined;
    if (flag === undefined) return NOT_FOUND;
    flag.reads ??= readsOf(this.#instance.attributes(flag.index), this.#description.attributeNames);
    if (this.#description.readsRequestData) this.#instance.setGeo(geo);
    const row = this.#instance.evaluate(flag.index, context, flag.reads, flag.needsTime);
    return row === UNREADABLE ? INVALID_CONTEXT : this.#results.get(row);
  }

  values(isForClient: boolean, context: unknown, geo: string): Values {
    const { flags, readsRequestData, attributeNames } = this.#description;
    const list = isForClient
      ? (this.#clientVisible ??= new FlagList(flags.filter((flag) => flag.isClientVisible)))
      : (this.#everything ??= new FlagList(flags));
    this.#readsOfAll ??= readsOf([...attributeNames.keys()], attributeNames);
    if (readsRequestData) this.#instance.setGeo(geo);
    const rows = this.#instance.evaluateAll(isForClient, list.keys.length, context, this.#readsOfAll);
    if (rows) return list.values(rows, this.#results);
    // An attribute that cannot be read fails only the flags that read it.
    return Object.fromEntries(list.keys.map((key) => [key, this.evaluate(key, context, geo).value]));
  }

  /** The flags that may answer otherwise than in `earlier`. */
  keysChangedSince(earlier?: LoadedRuleset): string[] {
    const before: FlagsByKey = earlier ? earlier.#flags : Object.create(null);
    const keys = new Set([...Object.keys(this.#flags), ...Object.keys(before)]);
    return [...keys].filter((key) => this.#flags[key]?.fingerprint !== before[key]?.fingerprint);
  }
}
