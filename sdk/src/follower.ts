// Keeps a session current in Node: it follows the stream, polls when that fails, and reports on a timer.
// No timer or socket of its own holds the process open, except while the application awaits it.

import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "./client.js";
import type { Emitter } from "./emitter.js";
import { BurgeeError } from "./errors.js";
import type { Link, Session } from "./session.js";
import { readStream } from "./stream.js";

/** Even a stream that seems well is checked this often. */
const POLL_WHILE_STREAMING_MS = 60_000;
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [250, 30_000];
/** A stream that lasted this long was no failure. */
const STEADY_MS = 10_000;
const MIN_REPORT_INTERVAL_MS = 100;

/** Spread out, so that a fleet does not come back all at once. */
const retryDelay = (failures: number) =>
  Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (0.5 + Math.random() / 2);

async function holdingProcess<T>(work: Promise<T>): Promise<T> {
  const hold = setInterval(() => {}, POLL_WHILE_STREAMING_MS);
  try {
    return await work;
  } finally {
    clearInterval(hold);
  }
}

export class Follower implements Host {
  readonly events: Emitter;
  readonly #session: Session;
  readonly #link: Link;
  readonly #closing = new AbortController();
  /** The version that the open stream last named. Absent while there is no stream. */
  #announcedVersion?: number;
  #isRefreshWanted = false;
  #wake?: () => void;
  #reporting = Promise.resolve(true);
  #isSendingFullBatches = false;

  constructor(session: Session, link: Link) {
    this.#session = session;
    this.#link = link;
    this.events = link.events;
  }

  async start(): Promise<void> {
    await holdingProcess(this.#getFirstRuleset());
    this.#session.checkStarted();
    void this.#refreshUntilClosed();
    void this.#streamUntilClosed();
    void this.#reportUntilClosed();
  }

  /** A full batch does not wait for the timer, unless Burgee has failed to take one. */
  onTracked(): void {
    if (this.#isSendingFullBatches || !this.#session.eventQueue.hasFullBatch) return;
    this.#isSendingFullBatches = true;
    void this.#report().then(() => {
      this.#isSendingFullBatches = false;
      this.onTracked();
    });
  }

  flush(): Promise<boolean> {
    return holdingProcess(this.#report());
  }

  close(): Promise<boolean> {
    this.#closing.abort();
    this.#wake?.();
    return this.flush();
  }

  get #isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** With nothing to serve meanwhile, it tries until the time is up. */
  async #getFirstRuleset(): Promise<void> {
    const session = this.#session;
    const { timeoutMs } = session.settings;
    const [signal, endsAt] = [AbortSignal.timeout(timeoutMs), performance.now() + timeoutMs];
    for (let failures = 0; !(await session.refresh(this.#link, signal)); failures++) {
      const { version, error } = session.status;
      const isRefused = error instanceof BurgeeError && error.code === "refused";
      const delay = retryDelay(failures);
      if (version !== undefined || isRefused || performance.now() + delay >= endsAt) return;
      await sleep(delay);
    }
  }

  /** One request at a time. Whatever is announced during it leads to just one more. */
  async #refreshUntilClosed(): Promise<void> {
    const { pollIntervalMs, timeoutMs } = this.#session.settings;
    for (let failures = 0; ;) {
      const isStreaming = this.#announcedVersion !== undefined;
      const usual = isStreaming ? Math.max(POLL_WHILE_STREAMING_MS, pollIntervalMs) : pollIntervalMs;
      await this.#untilWanted(this.#session.isStale ? Math.min(retryDelay(failures), pollIntervalMs) : usual);
      if (this.#isClosed) return;
      this.#isRefreshWanted = false;
      const signal = AbortSignal.timeout(timeoutMs);
      failures = (await this.#session.refresh(this.#link, signal, this.#announcedVersion)) ? 0 : failures + 1;
    }
  }

  async #untilWanted(atMostMs: number): Promise<void> {
    if (this.#isRefreshWanted || this.#isClosed) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      timer = setTimeout(resolve, atMostMs).unref();
    });
    clearTimeout(timer);
  }

  #refreshSoon(): void {
    this.#isRefreshWanted = true;
    this.#wake?.();
  }

  async #streamUntilClosed(): Promise<void> {
    for (let failures = 0; !this.#isClosed; failures++) {
      const openedAt = performance.now();
      await readStream(this.#link.transport, this.#closing.signal, (version) => {
        this.#announcedVersion = version;
        if (version > (this.#session.evaluator.version ?? -1) || this.#session.isStale) this.#refreshSoon();
      });
      if (this.#announcedVersion !== undefined) {
        if (performance.now() - openedAt > STEADY_MS) failures = 0;
        this.#announcedVersion = undefined;
        this.#refreshSoon();
      }
      await this.#pause(retryDelay(failures));
    }
  }

  async #reportUntilClosed(): Promise<void> {
    const intervalMs = Math.max(this.#session.settings.reportIntervalMs, MIN_REPORT_INTERVAL_MS);
    while (await this.#pause(intervalMs)) await this.#report();
  }

  /** After the report that is on its way, if there is one. */
  #report(): Promise<boolean> {
    return (this.#reporting = this.#reporting.then(() => this.#session.report(this.#link)));
  }

  /** Gives `false` once closed. */
  #pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { ref: false, signal: this.#closing.signal }).catch(() => false);
  }
}
