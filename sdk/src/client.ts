// The object that `connect` gives.

import type { Emitter } from "./emitter.js";
import { asError } from "./errors.js";
import type { Evaluator } from "./evaluator.js";
import type { Session } from "./session.js";
import type { ClientOf, Context, Json, TrackDetails, Tracked } from "./types.js";

/** What a runtime does for its client. */
export interface Host {
  readonly events: Emitter;
  /** Called after each evaluation. */
  onCounted?(): void;
  /** Called after each event is queued. Without it there is nowhere to send them, and none is kept. */
  onTracked?(): void;
  flush(): Promise<boolean>;
  close(): Promise<boolean>;
}

export const offlineHost = (events: Emitter): Host => ({
  events,
  flush: async () => true,
  close: async () => true,
});

/** Nothing in it can end the element or open a comment. */
const forScript = (value: unknown) => JSON.stringify(value).replaceAll("<", "\\u003c");

/** The same reading of `request.cf` as the server's, as JSON. */
function geoOf(cf: object | undefined): string {
  if (!cf) return "null";
  const members = cf as Record<string, unknown>;
  const text = (name: string) => (typeof members[name] === "string" ? members[name] : undefined);
  const country = text("country");
  // Cloudflare marks only the countries that are in the EU.
  const isEu =
    members.isEUCountry === "1" || members.isEUCountry === true || (country === undefined ? null : false);
  return JSON.stringify({
    country,
    continent: text("continent"),
    region: text("region"),
    city: text("city"),
    isEu,
  });
}

function orFallback(value: Json, fallback: unknown): unknown {
  if (value === null) return fallback;
  return typeof value === typeof fallback || fallback === null || fallback === undefined ? value : fallback;
}

/** Its methods use no `this`, so they can be passed around. */
export function createClient<Declared>(session: Session, host: Host, cf?: object): ClientOf<Declared> {
  const evaluator: Evaluator = session.evaluator;
  const geo = geoOf(cf);

  function evaluate(key: string, context?: Context) {
    const evaluation = evaluator.evaluate(key, context, geo);
    host.onCounted?.();
    return evaluation;
  }

  function values(isForClient: boolean, context?: Context) {
    const found = evaluator.values(isForClient, context, geo);
    host.onCounted?.();
    return found;
  }

  const client = {
    value: (key: string, context: Context | undefined, fallback: unknown) =>
      orFallback(evaluate(key, context).value, fallback),
    evaluate,
    all: (context?: Context) => values(false, context),
    forPage(context?: Context) {
      const page = { version: evaluator.version ?? 0, values: values(true, context) };
      return { ...page, json: forScript(page) };
    },
    track(event: string, who: Tracked, details?: TrackDetails) {
      if (!host.onTracked) return;
      try {
        session.eventQueue.add(event, who, details);
        host.onTracked();
      } catch (thrown) {
        host.events.emit("error", asError(thrown));
      }
    },
    get status() {
      return session.status;
    },
    savedRuleset: () => evaluator.document,
    on: host.events.on.bind(host.events),
    flush: () => host.flush(),
    close: () => host.close(),
  } satisfies Record<keyof ClientOf<Declared>, unknown>;
  // The declared types are the application's word for what its flags hold.
  return client as ClientOf<Declared>;
}
