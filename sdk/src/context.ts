// Writes the attributes that a flag reads, and no others, in the form that wasm/src/attributes.rs describes.

import type { InputWriter } from "./crossing.js";

/** The server's limit on a request. */
const MAX_CONTEXT_BYTES = 1024 * 1024;
const JSON_MARK = 127;
/** `JSON.stringify` writes half of a surrogate pair as an escape, and a whole pair as itself. */
const HALF_A_PAIR = /\\ud[89a-f]/;
/** In place of a length. */
const UNWRITABLE = -1;

export interface Attribute {
  readonly name: string;
  readonly number: number;
}

/** Every flag reads these, to find the context's key. */
export const KEY_NAMES = ["targetingKey", "key", "userId", "user_id"] as const;

/** What to write for one flag, or for all. */
export interface Reads {
  readonly keyNumbers: Record<(typeof KEY_NAMES)[number], number>;
  readonly others: readonly Attribute[];
}

type Members = Record<string, unknown>;

/** `numbers` are places in `names`. */
export function readsOf(numbers: number[], names: string[]): Reads {
  const [targetingKey, key, userId, user_id] = KEY_NAMES.map((name) => names.indexOf(name));
  const attributes = numbers.map((number) => ({ name: names[number], number }));
  const others = attributes.filter(({ name }) => !KEY_NAMES.some((keyName) => keyName === name));
  return { keyNumbers: { targetingKey, key, userId, user_id }, others };
}

/** Text that was cut in the middle of an emoji should not cost its owner their flags. */
const mended = (_: string, value: unknown) => (typeof value === "string" ? value.toWellFormed() : value);

function toJson(value: unknown): string | undefined {
  if (typeof value === "bigint") return String(value);
  const json: string | undefined = JSON.stringify(value);
  return json !== undefined && HALF_A_PAIR.test(json) ? JSON.stringify(value, mended) : json;
}

export function membersOf(context: unknown): Members {
  const { toJSON } = (context ??= {}) as Members;
  const members: unknown = typeof toJSON === "function" ? toJSON.call(context) : context;
  if (typeof members !== "object" || members === null || Array.isArray(members)) {
    throw new TypeError("A context is an object.");
  }
  return members as Members;
}

/** A copy of what `reads` names, in which nothing runs when it is read. */
function inertCopy(members: Members, reads: Reads): Members {
  const names = [...KEY_NAMES, ...reads.others.map(({ name }) => name)];
  const present = names.filter((name) => Object.hasOwn(members, name));
  return Object.fromEntries(present.map((name) => [name, JSON.parse(toJson(members[name]) ?? "null")]));
}

export class ContextWriter {
  readonly #input: InputWriter;
  #writes = 0;

  constructor(input: InputWriter) {
    this.#input = input;
  }

  /** Gives the length, or one that wasm cannot read. */
  write(context: unknown, reads: Reads): number {
    try {
      const members = membersOf(context);
      const write = (this.#writes = (this.#writes + 1) & 0xfffffff);
      this.#writeMembers(members, reads);
      // A getter or a `toJSON` has evaluated a flag of its own, in the same buffer.
      if (write !== this.#writes) this.#writeMembers(inertCopy(members, reads), reads);
      return this.#input.length <= MAX_CONTEXT_BYTES ? this.#input.length : UNWRITABLE;
    } catch {
      return UNWRITABLE;
    }
  }

  #writeMembers(members: Members, { keyNumbers, others }: Reads): void {
    this.#input.clear();
    // Three of these are usually absent, which V8 finds out far sooner for a name that is spelt out.
    const { targetingKey, key, userId, user_id } = members;
    if (targetingKey !== undefined) this.#add(members, "targetingKey", keyNumbers.targetingKey, targetingKey);
    if (key !== undefined) this.#add(members, "key", keyNumbers.key, key);
    if (userId !== undefined) this.#add(members, "userId", keyNumbers.userId, userId);
    if (user_id !== undefined) this.#add(members, "user_id", keyNumbers.user_id, user_id);
    for (let index = 0; index < others.length; index++) {
      const { name, number } = others[index];
      const value = members[name];
      if (value !== undefined) this.#add(members, name, number, value);
    }
  }

  #add(members: Members, name: string, number: number, value: unknown): void {
    if (!Object.prototype.hasOwnProperty.call(members, name)) return;
    if (typeof value !== "string" || !this.#input.shortAscii(number, value)) this.#addJson(number, value);
  }

  #addJson(number: number, value: unknown): void {
    // To a rule, `null` is the same as absent.
    const json = toJson(value) ?? "null";
    if (json.length > MAX_CONTEXT_BYTES) throw new RangeError("The context is too large.");
    this.#input.header(number, JSON_MARK);
    this.#input.text(json);
    this.#input.byte(0);
  }
}
