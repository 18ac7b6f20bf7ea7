// Events for metrics, from `track` until Burgee has them.

import { KEY_NAMES, membersOf } from "./context.js";
import type { Emitter } from "./emitter.js";
import { asError, BurgeeError } from "./errors.js";
import { errorOf, exchange, NEVER_TAKEN, type Transport } from "./transport.js";
import type { TrackDetails, Tracked } from "./types.js";

/** The server's limits. An event that broke one would have its whole batch refused. */
const [BATCH_EVENTS, MAX_NAME_CHARS, MAX_ID_BYTES, MAX_VALUE] = [1_000, 256, 256, 1e12];
/** Of JSON. At three bytes each, a batch stays inside the server's 1 MiB. */
const BATCH_CHARS = 300_000;
const MAX_WAITING_CHARS = 8_000_000;
/** Burgee knows a repeat for an hour. */
const REPEATABLE_MS = 55 * 60_000;

interface Batch {
  readonly idempotencyKey: string;
  /** Each as JSON. */
  readonly events: string[];
  chars: number;
  /** From then on it takes no more events. */
  firstSentAtMs?: number;
}

const invalid = (problem: string) => new BurgeeError("invalid_event", `An event was dropped: ${problem}.`);

function textOrInteger(value: unknown): string | undefined {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return String(value);
  return typeof value === "string" && value !== "" ? value.toWellFormed() : undefined;
}

/** As evaluation finds it, so that both mean the same person. */
function keyOf(who: Tracked): string | undefined {
  if (typeof who !== "object") return textOrInteger(who);
  const members = membersOf(who);
  // Through JSON, as an attribute goes, so that an object such as a database's id becomes its text.
  const plain = (value: unknown) => (typeof value === "object" ? JSON.parse(JSON.stringify(value)) : value);
  const own = KEY_NAMES.filter((name) => Object.hasOwn(members, name));
  return own.map((name) => textOrInteger(plain(members[name]))).find((key) => key !== undefined);
}

function eventJson(event: string, who: Tracked, details: TrackDetails | undefined): string {
  if (typeof event !== "string" || event === "" || [...event].length > MAX_NAME_CHARS) {
    throw invalid(`its name must be a string of 1 to ${MAX_NAME_CHARS} characters`);
  }
  if (typeof (details ??= {}) !== "object")
    throw invalid("its details must be an object, as in { value: 9.5 }");
  const [key, value, id] = [keyOf(who), details.value ?? undefined, textOrInteger(details.id)];
  if (key === undefined) throw invalid("its context has no key");
  if (value !== undefined && !(typeof value === "number" && Math.abs(value) <= MAX_VALUE)) {
    throw invalid(`its value must be a number within ${MAX_VALUE.toExponential()} of zero`);
  }
  if (id === undefined ? (details.id ?? null) !== null : new TextEncoder().encode(id).length > MAX_ID_BYTES) {
    throw invalid(`its id must be an integer, or a string of 1 to ${MAX_ID_BYTES} bytes`);
  }
  const json = JSON.stringify({ event: event.toWellFormed(), key, value, id, at: Date.now() });
  if (json.length > BATCH_CHARS) throw invalid("its key is too long");
  return json;
}

export class EventQueue {
  /** Oldest first, without those that are on their way. */
  readonly #batches: Batch[] = [];
  #waitingChars = 0;
  #isOverflowing = false;

  get hasFullBatch(): boolean {
    return this.#batches.length > 1 && this.#batches[0].firstSentAtMs === undefined;
  }

  /** Throws why the event is dropped. Of those that find no room, only the first in a row does. */
  add(event: string, who: Tracked, details?: TrackDetails): void {
    const json = eventJson(event, who, details);
    const wasOverflowing = this.#isOverflowing;
    this.#isOverflowing = this.#waitingChars + json.length > MAX_WAITING_CHARS;
    if (this.#isOverflowing) {
      if (wasOverflowing) return;
      throw new BurgeeError(
        "unavailable",
        "Too many events are waiting for Burgee, so new ones are dropped.",
      );
    }
    let batch = this.#batches.at(-1);
    const isClosed = ({ events, chars, firstSentAtMs }: Batch) =>
      firstSentAtMs !== undefined || events.length === BATCH_EVENTS || chars + json.length > BATCH_CHARS;
    if (!batch || isClosed(batch)) {
      this.#batches.push((batch = { idempotencyKey: crypto.randomUUID(), events: [], chars: 0 }));
    }
    batch.events.push(json);
    batch.chars += json.length;
    this.#waitingChars += json.length;
  }

  /** Sends what is waiting now, and gives whether all was taken. It never rejects. */
  async send(
    transport: Transport,
    events: Emitter,
    minVersion: number,
    signal: AbortSignal,
  ): Promise<boolean> {
    let isAllTaken = true;
    for (let left = this.#batches.length; left > 0; left--) {
      // In a Worker, another request may have sent the rest.
      const batch = this.#batches.shift();
      if (!batch) break;
      this.#waitingChars -= batch.chars;
      const outcome = await sendBatch(batch, transport, minVersion, signal);
      if (outcome.error) events.emit("error", outcome.error);
      isAllTaken &&= outcome.fate === "taken";
      if (outcome.fate !== "to repeat") continue;
      this.#batches.unshift(batch);
      this.#waitingChars += batch.chars;
      break;
    }
    return isAllTaken;
  }
}

interface Outcome {
  fate: "taken" | "dropped" | "to repeat";
  error?: Error;
}

async function sendBatch(
  batch: Batch,
  transport: Transport,
  minVersion: number,
  signal: AbortSignal,
): Promise<Outcome> {
  const now = Date.now();
  if (now - (batch.firstSentAtMs ??= now) > REPEATABLE_MS) {
    const message = `${batch.events.length} events were dropped: Burgee may have them, and would count them again.`;
    return { fate: "dropped", error: new BurgeeError("unavailable", message) };
  }
  try {
    const body = `{"sentAt":${now},"events":[${batch.events.join(",")}]}`;
    const headers = { "Idempotency-Key": batch.idempotencyKey };
    const answer = await exchange(transport, `/v1/events?min_version=${minVersion}`, {
      body,
      headers,
      signal,
    });
    if (answer.status === 202) return { fate: "taken", error: whyIgnored(batch, answer.text) };
    return { fate: NEVER_TAKEN.has(answer.status) ? "dropped" : "to repeat", error: errorOf(answer) };
  } catch (thrown) {
    return { fate: "to repeat", error: asError(thrown) };
  }
}

function whyIgnored(batch: Batch, receipt: string): Error | undefined {
  const { ignored }: { ignored: { index: number; reason: string }[] } = JSON.parse(receipt);
  if (ignored.length === 0) return undefined;
  const name = JSON.stringify(JSON.parse(batch.events[ignored[0].index]).event);
  const message = `Burgee ignored ${ignored.length} of the events, such as ${name}. ${ignored[0].reason}`;
  return new BurgeeError("invalid_event", message);
}
