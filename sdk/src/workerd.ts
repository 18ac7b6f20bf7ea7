// The package's entry point in a Worker. The isolate keeps the ruleset and the counts. Requests cannot share I/O,
// so each does what is due in its own `waitUntil`, and no timer outlives a request.

import compiled from "./burgee-sdk.wasm";
import { createClient, type Host, offlineHost } from "./client.js";
import { Emitter } from "./emitter.js";
import { type Link, Session } from "./session.js";
import { invalidOptions, type Settings, settingsOf } from "./settings.js";
import type { Transport } from "./transport.js";
import type { ClientOf, ConnectOptions, Service } from "./types.js";

export { BurgeeError } from "./errors.js";

const REPORT_INTERVAL_MS = 1_000;
/** An isolate that has been idle for longer asks before it answers, so that what was switched off is off. */
const TRUSTED_MS = 30_000;
const MAX_SESSIONS = 16;

interface SharedSession {
  readonly session: Session;
  refreshedAtMs: number;
  nextRefreshAtMs: number;
  nextReportAtMs: number;
}

/** By SDK key, the least recently used first. */
const sessions = new Map<string, SharedSession>();

function sharedSession(settings: Settings, saved: ConnectOptions["ruleset"]): SharedSession {
  const shared = sessions.get(settings.key) ?? {
    session: new Session(compiled, settings, saved),
    refreshedAtMs: 0,
    nextRefreshAtMs: 0,
    nextReportAtMs: 0,
  };
  sessions.delete(settings.key);
  sessions.set(settings.key, shared);
  const [idlest] = sessions.keys();
  if (sessions.size > MAX_SESSIONS) sessions.delete(idlest);
  return shared;
}

function workerTransport({ url, key }: Settings, service: Service = globalThis): Transport {
  return async (path, { body, headers, signal }) => {
    const method = body === undefined ? "GET" : "POST";
    const init = { method, body, headers: { "X-API-Key": key, ...headers }, redirect: "manual", signal };
    const response = await service.fetch(url + path, init);
    return { status: response.status, body: (response.body ?? []) as AsyncIterable<Uint8Array> };
  };
}

/** One request's share of the work. */
class RequestHost implements Host {
  readonly events: Emitter;
  readonly #shared: SharedSession;
  readonly #link: Link;
  readonly #ctx: NonNullable<ConnectOptions["ctx"]>;
  #reporting = Promise.resolve(true);
  #isReportQueued = false;
  /** Its report cannot be left to a later request, which may never come. */
  #mustReport = false;

  constructor(shared: SharedSession, link: Link, ctx: NonNullable<ConnectOptions["ctx"]>) {
    this.#shared = shared;
    this.#link = link;
    this.#ctx = ctx;
    this.events = link.events;
  }

  async start(): Promise<void> {
    const shared = this.#shared;
    const { session } = shared;
    const now = Date.now();
    const isUntrusted = now - shared.refreshedAtMs > Math.max(TRUSTED_MS, session.settings.pollIntervalMs);
    const isEmpty = session.evaluator.version === undefined && session.settings.requireRuleset;
    // While Burgee is known to be down, no visitor waits for it unless there is nothing to serve.
    const mustWait = isEmpty || (isUntrusted && (!session.isStale || now >= shared.nextRefreshAtMs));
    if (mustWait) await this.#refresh();
    else if (now >= shared.nextRefreshAtMs) this.#ctx.waitUntil(this.#refresh());
    session.checkStarted();
  }

  onCounted(): void {
    const now = Date.now();
    if (this.#isReportQueued || now < this.#shared.nextReportAtMs) return;
    this.#shared.nextReportAtMs = now + this.#shared.session.settings.reportIntervalMs;
    this.#flushInBackground();
  }

  /** An event is worth more than a count, so it goes now, with the exposure that it needs. */
  onTracked(): void {
    this.#mustReport = true;
    if (!this.#isReportQueued) this.#flushInBackground();
  }

  #flushInBackground(): void {
    try {
      this.#ctx.waitUntil(this.#queueReport());
    } catch {
      // The request has ended. A later one sends what is left.
    }
  }

  flush(): Promise<boolean> {
    this.#mustReport = true;
    return this.#queueReport();
  }

  /** It starts once the caller yields, so that one report holds all that is evaluated until then. */
  #queueReport(): Promise<boolean> {
    this.#isReportQueued = true;
    return (this.#reporting = this.#reporting.then(() => {
      this.#isReportQueued = false;
      return this.#shared.session.report(this.#link, this.#mustReport);
    }));
  }

  close(): Promise<boolean> {
    return this.flush();
  }

  async #refresh(): Promise<void> {
    const { session } = this.#shared;
    this.#shared.nextRefreshAtMs = Date.now() + session.settings.pollIntervalMs;
    await session.refresh(this.#link, AbortSignal.timeout(session.settings.timeoutMs));
    this.#shared.refreshedAtMs = Date.now();
  }
}

export async function connect(options: ConnectOptions = {}): Promise<ClientOf<object>> {
  const settings = settingsOf(options, REPORT_INTERVAL_MS);
  const events = new Emitter();
  if (settings.url === undefined) {
    return createClient(new Session(compiled, settings, options.ruleset), offlineHost(events), options.cf);
  }
  if (typeof options.ctx?.waitUntil !== "function") {
    throw invalidOptions("In a Worker, call connect in each request, and give it that request's ctx.");
  }
  const shared = sharedSession(settings, options.ruleset);
  shared.session.evaluator.onTrap = (error) => events.emit("error", error);
  const host = new RequestHost(
    shared,
    { transport: workerTransport(settings, options.service), events },
    options.ctx,
  );
  await host.start();
  return createClient(shared.session, host, options.cf);
}
