// What an application sees of the SDK.

export type Json = null | boolean | number | string | readonly Json[] | { readonly [name: string]: Json };

/** A person's attributes, read as `JSON.stringify` would. The key is `targetingKey`, `key`, `userId` or `user_id`. */
export type Context = object;

/** Whom an event is about: the context that they are evaluated with, or just its key. */
export type Tracked = Context | string | number | bigint;

export interface TrackDetails {
  /** For a metric of the kind `sum`. */
  readonly value?: number;
  /** Of one person's events with the same name and id, only the first counts. */
  readonly id?: string | number | bigint;
}

export type Reason =
  | "DEFAULT"
  | "DISABLED"
  | "TARGETED"
  | "ROLLOUT"
  | "FALLTHROUGH"
  | "NOT_FOUND"
  | "ERROR"
  | "PREREQUISITE_FAILED"
  | "MUTUALLY_EXCLUDED"
  | "VARIANT";

/** Why the SDK could not evaluate. A flag whose own rules are broken has the reason `ERROR` and none of these. */
export type EvaluationFailure = "NOT_READY" | "INVALID_CONTEXT" | "ENGINE_FAILED";

/** It is frozen, and so is its value. */
export interface Evaluation<Value = Json> {
  /** `null` if there is no such flag, or with a `failure`. */
  readonly value: Value | null;
  readonly reason: Reason;
  readonly variant?: string;
  readonly ruleId?: string;
  /** When a running experiment chose the value. */
  readonly experimentId?: string;
  readonly failure?: EvaluationFailure;
}

/** One person's client-visible flags. */
export interface PageFlags<Values> {
  readonly version: number;
  readonly values: Partial<Values>;
  /** `{ version, values }` as JSON that is safe inside a `<script>` element. */
  readonly json: string;
}

export interface Status {
  /** Absent until there is a ruleset. */
  readonly version?: number;
  /** The last try to confirm the ruleset failed. The SDK goes on serving the one it has. */
  readonly isStale: boolean;
  /** When Burgee last confirmed it. */
  readonly confirmedAt?: Date;
  /** Why it is stale. */
  readonly error?: Error;
}

export interface Events {
  /** A newer ruleset is being served. `keys` are the flags that may answer differently, those added or gone too. */
  change: { readonly version: number; readonly keys: readonly string[] };
  stale: Error;
  /** It was stale, and has been confirmed. */
  fresh: Status;
  /** A report or an event was not taken, the wasm trapped, or a listener threw. */
  error: Error;
}

/** A Worker's service binding. */
export interface Service {
  fetch(url: string, init: object): Promise<{ status: number; body: unknown }>;
}

export interface ConnectOptions {
  /** Burgee's address. */
  url?: string;
  /** An SDK key of the kind `in-process`. */
  key?: string;
  /** What `savedRuleset()` or `GET /v1/ruleset` gave. With no `url` or `service`, the SDK stays offline. */
  ruleset?: string | object;
  /** The time limit for connecting, for closing, and for each request. 5,000 by default, and 10,000 at most for a report. */
  timeoutMs?: number;
  /** With `false`, `connect` resolves even with no ruleset. Your defaults are served until one arrives. */
  requireRuleset?: boolean;
  /** Between polls: in Node while the stream is down, and in a Worker always. 5,000 by default. */
  pollIntervalMs?: number;
  /** Between reports of counts and events. 5,000 by default in Node, and 1,000 in a Worker. */
  reportIntervalMs?: number;
  /** In a Worker, in place of `url`. */
  service?: Service;
  /** In a Worker, the request's `ExecutionContext`. */
  ctx?: { waitUntil(work: Promise<unknown>): void };
  /** In a Worker, `request.cf`, for rules on `$request.*`. */
  cf?: object;
}

/** So that the default `false` gives a `boolean`. */
type Widened<T> = T extends boolean ? boolean : T extends string ? string : T extends number ? number : T;
type IsUntyped<Declared> = keyof Declared extends never ? true : false;
type ValuesOf<Declared> = IsUntyped<Declared> extends true ? Record<string, Json> : Declared;
type KeyOf<Declared> = keyof ValuesOf<Declared> & string;

/** `Declared` maps each flag's key to the type of its value. If it is empty, any key is taken. */
export interface ClientOf<Declared> {
  /** Never throws. `fallback` is for a flag that is unknown, is `null`, has another type or cannot be evaluated. */
  value: IsUntyped<Declared> extends true
    ? <T>(
        key: string,
        context: Context | undefined,
        fallback: T,
      ) => T extends null | undefined ? Json | T : Widened<T>
    : <Key extends keyof Declared>(
        key: Key,
        context: Context | undefined,
        fallback: Declared[Key],
      ) => Declared[Key];
  evaluate<Key extends KeyOf<Declared>>(key: Key, context?: Context): Evaluation<ValuesOf<Declared>[Key]>;
  /** Every flag's value, by key. */
  all(context?: Context): ValuesOf<Declared>;
  /** What a client key would get for this person, for a page that is rendered on the server. */
  forPage(context?: Context): PageFlags<ValuesOf<Declared>>;
  /** Queues an event for the metrics that take it. Never throws: a bad event is an `error`. */
  track(event: string, who: Tracked, details?: TrackDetails): void;
  readonly status: Status;
  /** The ruleset being served, as text for the option `ruleset`. It holds every rule, so keep it secret. */
  savedRuleset(): string | undefined;
  /** Gives a function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void;
  /** Sends the counts and events that are waiting, and gives whether Burgee took it all. */
  flush(): Promise<boolean>;
  /** Flushes, and stops following changes. Evaluation goes on from the last ruleset. */
  close(): Promise<boolean>;
}
