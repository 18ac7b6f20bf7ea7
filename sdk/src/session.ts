// One environment's ruleset, counts and events, and the requests that keep them in step with Burgee. When those are
// made is up to the runtime: see node.ts and workerd.ts.

import type { Emitter } from "./emitter.js";
import { asError, BurgeeError } from "./errors.js";
import { Evaluator, type PendingReport } from "./evaluator.js";
import type { Settings } from "./settings.js";
import { EventQueue } from "./tracking.js";
import { errorOf, exchange, NEVER_TAKEN, type Transport } from "./transport.js";
import type { ConnectOptions, Status } from "./types.js";

/** The outbox takes a report that has been on its way for 15 s to be cut off. */
const MAX_REPORT_MS = 10_000;
/** Between looks at another request's report. A Worker's requests cannot await each other's promises. */
const REPORT_POLL_MS = 25;

/** A way to Burgee, and who hears what comes of using it. In a Worker, each request has its own. */
export interface Link {
  readonly transport: Transport;
  readonly events: Emitter;
}

export class Session {
  readonly evaluator: Evaluator;
  readonly settings: Settings;
  readonly eventQueue = new EventQueue();
  #confirmedAtMs?: number;
  #error?: Error;
  #reportsStarted = 0;
  /** Burgee has all that was counted before this report started. */
  #completeAsOfReport = 0;

  constructor(module: WebAssembly.Module, settings: Settings, saved: ConnectOptions["ruleset"]) {
    this.settings = settings;
    this.evaluator = new Evaluator(module, settings.key || undefined);
    if (saved === undefined) return;
    const bytesOrText = saved instanceof Uint8Array ? new TextDecoder().decode(saved) : saved;
    try {
      this.evaluator.load(typeof bytesOrText === "string" ? bytesOrText.trim() : JSON.stringify(bytesOrText));
    } catch (error) {
      // A damaged copy must not stop an application that can get a good one.
      if (settings.url === undefined) throw error;
      console.warn(`Burgee: the saved ruleset is ignored. ${asError(error).message}`);
    }
  }

  get status(): Status {
    const confirmedAt = this.#confirmedAtMs === undefined ? undefined : new Date(this.#confirmedAtMs);
    return { version: this.evaluator.version, isStale: this.isStale, confirmedAt, error: this.#error };
  }

  get isStale(): boolean {
    return this.#error !== undefined;
  }

  /** Throws why there is no ruleset, if there is none and the application needs one. */
  checkStarted(): void {
    if (this.evaluator.version === undefined && this.settings.requireRuleset) throw this.#error;
  }

  /** Asks for a newer ruleset, and gives whether the one served is now confirmed. It never rejects. */
  async refresh({ transport, events }: Link, signal: AbortSignal, announcedVersion = 0): Promise<boolean> {
    try {
      const change = await this.#fetchRuleset(transport, signal, announcedVersion);
      if ((this.evaluator.version ?? 0) < announcedVersion) {
        if (change) events.emit("change", change);
        throw new BurgeeError(
          "unavailable",
          `Burgee announced version ${announcedVersion}, and does not serve it yet.`,
        );
      }
      const wasStale = this.isStale;
      this.#error = undefined;
      this.#confirmedAtMs = Date.now();
      if (wasStale) events.emit("fresh", this.status);
      if (change) events.emit("change", change);
      return true;
    } catch (thrown) {
      const isNews = !this.isStale;
      this.#error = asError(thrown);
      if (isNews) events.emit("stale", this.#error);
      return false;
    }
  }

  async #fetchRuleset(transport: Transport, signal: AbortSignal, announcedVersion: number) {
    const held = this.evaluator.version;
    const headers: Record<string, string> = held === undefined ? {} : { "If-None-Match": `W/"${held}"` };
    const path = `/v1/ruleset?min_version=${Math.max(held ?? 0, announcedVersion)}`;
    const answer = await exchange(transport, path, { headers, signal });
    if (answer.status === 304 && held !== undefined) return undefined;
    if (answer.status !== 200) throw errorOf(answer);
    return this.evaluator.load(answer.text);
  }

  /**
   * Sends counts and events until none is left or the time is up, and gives whether all was taken. It never rejects.
   * Unless it `mayWait`, it leaves the counts for later while another report is on its way.
   */
  async report(link: Link, mayWait = true): Promise<boolean> {
    const signal = AbortSignal.timeout(Math.min(this.settings.timeoutMs, MAX_REPORT_MS));
    const taken = await Promise.all([
      this.#reportCounts(link, signal, mayWait),
      this.eventQueue.send(link.transport, link.events, this.evaluator.version ?? 0, signal),
    ]);
    return taken.every(Boolean);
  }

  /** What is counted meanwhile waits for the next turn, or a busy application would never stop reporting. */
  async #reportCounts(link: Link, signal: AbortSignal, mayWait: boolean): Promise<boolean> {
    const nextReport = this.#reportsStarted + 1;
    while (this.#completeAsOfReport < nextReport) {
      const report = this.evaluator.startReport();
      if (report) {
        if (!(await this.#sendReport(report, link, signal))) return false;
      } else if (!this.evaluator.hasUnreported()) {
        return true;
      } else if (!mayWait || signal.aborted) {
        return false;
      } else {
        // Another request's report is on its way, without this one's exposures. Its events count only with them.
        await new Promise((resolve) => setTimeout(resolve, REPORT_POLL_MS));
      }
    }
    return true;
  }

  async #sendReport(
    report: PendingReport,
    { transport, events }: Link,
    signal: AbortSignal,
  ): Promise<boolean> {
    const number = (this.#reportsStarted += 1);
    let isSettled = false;
    try {
      const body = `{"sentAt":${Date.now()},"report":${report.json}}`;
      const path = `/v1/reports?min_version=${this.evaluator.version}`;
      const answer = await exchange(transport, path, { body, signal });
      isSettled = answer.status === 204 || NEVER_TAKEN.has(answer.status);
      if (answer.status !== 204) throw errorOf(answer);
    } catch (thrown) {
      events.emit("error", asError(thrown));
      return false;
    } finally {
      report.finish(isSettled);
    }
    if (!report.hasMore) this.#completeAsOfReport = number;
    return true;
  }
}
