// How the SDK reaches Burgee. Node and Workers each have a way of their own.

import { asError, BurgeeError } from "./errors.js";

/** Far above the largest ruleset that Burgee publishes. */
const MAX_ANSWER_BYTES = 64 * 1024 * 1024;

/** Sending the same body again would get the same answer. */
export const NEVER_TAKEN = new Set([400, 413]);

export interface Outgoing {
  /** With one, the request is a POST. */
  body?: string;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

export interface Incoming {
  status: number;
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** Adds the address and the key, and follows no redirect, which would take the key elsewhere. */
export type Transport = (path: string, request: Outgoing) => Promise<Incoming>;

export interface Answer {
  status: number;
  text: string;
}

export async function exchange(transport: Transport, path: string, request: Outgoing): Promise<Answer> {
  try {
    const { status, body } = await transport(path, request);
    const decoder = new TextDecoder("utf-8", { fatal: true });
    let [text, bytes] = ["", 0];
    for await (const chunk of body) {
      bytes += chunk.length;
      if (bytes > MAX_ANSWER_BYTES) throw new Error(`the answer is over ${MAX_ANSWER_BYTES >> 20} MiB`);
      text += decoder.decode(chunk, { stream: true });
    }
    return { status, text: text + decoder.decode() };
  } catch (cause) {
    const why = request.signal.aborted ? "it did not answer in time" : asError(cause).message;
    throw new BurgeeError("unavailable", `Burgee could not be reached: ${why}`, cause);
  }
}

/** For an answer that was not the one hoped for. */
export function errorOf({ status, text }: Answer): BurgeeError {
  let sentence = "";
  try {
    sentence = ` ${JSON.parse(text).error?.slice(0, 500) ?? ""}`;
  } catch {
    // It came from something in front of Burgee.
  }
  const code = status === 401 || status === 403 ? "refused" : "unavailable";
  return new BurgeeError(code, `Burgee answered ${status}.${sentence}`.trim());
}
