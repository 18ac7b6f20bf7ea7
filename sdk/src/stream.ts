// Reads Burgee's event stream, of which the SDK needs only the ids: each starts with a version.

import type { Transport } from "./transport.js";

/** Two heartbeats. */
const MAX_SILENCE_MS = 30_000;
/** The start of a line is enough, so a line with no end cannot fill memory. */
const KEPT_OF_A_LINE = 64;
const VERSION = /^id: ?(\d{1,15})\b/;

/** Calls `onVersion` on connecting and at each change. It resolves when the stream ends, for whatever reason. */
export async function readStream(
  transport: Transport,
  closed: AbortSignal,
  onVersion: (version: number) => void,
) {
  const ended = new AbortController();
  const end = () => ended.abort();
  const silence = setTimeout(end, MAX_SILENCE_MS).unref();
  closed.addEventListener("abort", end);
  try {
    const headers = { Accept: "text/event-stream", "Accept-Encoding": "identity" };
    const { status, body } = await transport("/ofrep/v1/events", { headers, signal: ended.signal });
    if (status !== 200) return;
    const decoder = new TextDecoder();
    let unfinished = "";
    for await (const chunk of body) {
      silence.refresh();
      const lines = (unfinished + decoder.decode(chunk, { stream: true })).split("\n");
      unfinished = lines.pop()?.slice(0, KEPT_OF_A_LINE) ?? "";
      for (const line of lines) {
        const version = VERSION.exec(line)?.[1];
        if (version) onVersion(Number(version));
      }
    }
  } catch {
    // The poll that follows finds out whether Burgee is down, and why.
  } finally {
    clearTimeout(silence);
    closed.removeEventListener("abort", end);
    end();
  }
}
