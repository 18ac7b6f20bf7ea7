// One wasm instance: the other side of wasm/src/lib.rs. Any method may throw a trap, which ends the instance.

import { ContextWriter, type Reads } from "./context.js";
import { InputWriter } from "./crossing.js";
import type { Evaluation } from "./types.js";

interface Exports {
  memory: WebAssembly.Memory;
  resize_input(bytes: number): number;
  output_address(): number;
  prepare(length: number, now: number): number;
  adopt(): void;
  describe_attributes(flagIndex: number): number;
  describe_row(row: number): number;
  set_geo(length: number): void;
  evaluate(flagIndex: number, length: number, now: number): number;
  evaluate_all(isForClient: number, length: number, now: number): number;
  start_report(length: number, now: number): number;
  finish_report(isSettled: number): void;
  has_unreported(): number;
  has_waiting(): number;
}

export interface FlagDescription {
  key: string;
  isClientVisible: boolean;
  hasExperiment: boolean;
  /** It differs whenever the flag's result could. */
  fingerprint: string;
}

export interface RulesetDescription {
  environmentId: string;
  version: number;
  readsRequestData: boolean;
  /** A ramp or a date is still to change a result. */
  readsClock: boolean;
  /** Every attribute that a flag reads, by number. */
  attributeNames: string[];
  flags: FlagDescription[];
}

export const UNREADABLE = -1;

const decoder = new TextDecoder();
const frozen = (_: string, value: unknown) => Object.freeze(value);

export class Instance {
  readonly #exports: Exports;
  readonly #input: InputWriter;
  readonly #contexts: ContextWriter;
  #geo = "null";
  #nowMs = 0;
  /** Since the last ruleset or report. Counts are dated by their first evaluation. */
  #hasCounted = false;

  constructor(module: WebAssembly.Module) {
    this.#exports = new WebAssembly.Instance(module).exports as unknown as Exports;
    this.#input = new InputWriter(this.#exports.memory, (bytes) => this.#exports.resize_input(bytes));
    this.#contexts = new ContextWriter(this.#input);
  }

  /** Compiles a ruleset, which is not served until `adopt`. */
  prepare(document: string): RulesetDescription | { error: string } {
    const description = this.#read(this.#exports.prepare(this.#write(document), Date.now()));
    this.#input.clear();
    return JSON.parse(description);
  }

  adopt(): void {
    this.#hasCounted = false;
    this.#exports.adopt();
  }

  /** The numbers of the attributes that a flag reads. */
  attributes(flagIndex: number): number[] {
    return JSON.parse(this.#read(this.#exports.describe_attributes(flagIndex)));
  }

  row(row: number): Evaluation {
    return JSON.parse(this.#read(this.#exports.describe_row(row)), frozen);
  }

  /** `geo` is JSON. */
  setGeo(geo: string): void {
    if (geo !== this.#geo) this.#exports.set_geo(this.#write(geo));
    this.#geo = geo;
  }

  /** Gives a row, or `UNREADABLE`. Reading the clock takes a fifth of the time, so it is done only if it matters. */
  evaluate(flagIndex: number, context: unknown, reads: Reads, needsTime: boolean): number {
    if (needsTime || !this.#hasCounted) this.#nowMs = Date.now();
    const row = this.#exports.evaluate(flagIndex, this.#contexts.write(context, reads), this.#nowMs);
    if (row !== UNREADABLE) this.#hasCounted = true;
    return row;
  }

  /** Gives `count` rows, which are good until the next evaluation, or nothing if the context is unreadable. */
  evaluateAll(isForClient: boolean, count: number, context: unknown, reads: Reads) {
    const length = this.#contexts.write(context, reads);
    const address = this.#exports.evaluate_all(Number(isForClient), length, Date.now());
    return address === UNREADABLE
      ? undefined
      : new Uint32Array(this.#exports.memory.buffer, address >>> 0, count);
  }

  hasUnreported(): boolean {
    return this.#exports.has_unreported() === 1;
  }

  /** The next report, unless there is none or one is on its way. */
  startReport(): { json: string; hasMore: boolean } | undefined {
    this.#hasCounted = false;
    const json = this.#read(this.#exports.start_report(this.#write(crypto.randomUUID()), Date.now()));
    return json ? { json, hasMore: this.#exports.has_waiting() === 1 } : undefined;
  }

  /** Unless `isSettled`, the same report goes again. */
  finishReport(isSettled: boolean): void {
    this.#exports.finish_report(Number(isSettled));
  }

  #write(text: string): number {
    this.#input.clear();
    this.#input.text(text);
    return this.#input.length;
  }

  #read(length: number): string {
    const address = this.#exports.output_address() >>> 0;
    return decoder.decode(new Uint8Array(this.#exports.memory.buffer, address, length));
  }
}
