// The JavaScript half of src/api/evaluation/fast.rs. Each call into the runtime's Request, Headers or
// Response costs about as much as evaluating a flag, so there are as few as can be.

import * as rust from "burgee:rust";
import { recover } from "./recovery";

/** Rust matches the exact routes. This only keeps other requests from having their bodies read here. */
const EVALUATION = /^\w+:\/\/[^/]*\/(?:v1\/evaluate|v1\/client\/|ofrep\/v1\/evaluate\/)/;
/** A longer body, or one of unknown length, is left to the general path, which bounds it as it reads. */
const MAX_BODY_BYTES = 64 * 1024;

type Handler = (request: Request, env: unknown, context: ExecutionContext) => Promise<Response>;

/** A Response copies these, which is cheaper than checking each name and value again. */
const sharedHeaders = rust.fastPathHeaders();
let sharedVersion: bigint | undefined;

class Exchange implements rust.Exchange {
  response?: Response;

  constructor(
    readonly request: Request,
    readonly env: unknown,
    readonly context: ExecutionContext,
    readonly headers: Headers,
  ) {}

  get apiKey() {
    return this.headers.get("x-api-key");
  }

  get authorization() {
    return this.headers.get("authorization");
  }

  get ifNoneMatch() {
    return this.headers.get("if-none-match");
  }

  respond(status: number, body: Uint8Array, version: bigint, etag?: string) {
    if (version !== sharedVersion) {
      sharedHeaders.set("X-Ruleset-Version", String(version));
      sharedVersion = version;
    }
    if (etag) sharedHeaders.set("ETag", etag);
    // `body` is a view of wasm memory, good only until this returns. A Response takes its own copy.
    this.response = new Response(status === 304 ? null : body, { status, headers: sharedHeaders });
    if (etag) sharedHeaders.delete("ETag");
    if (status === 304) this.response.headers.delete("Content-Type");
  }

  answer(url: string, body?: Uint8Array): Response | undefined {
    try {
      rust.answerFromMemory(this, url, body);
    } catch (error) {
      recover();
      throw error;
    }
    return this.response;
  }
}

/** Answers what evaluations it can from memory, and gives every other request, whole, to `general`. */
export function withFastPath(general: Handler, onError: (error: unknown) => Response): Handler {
  return async (request, env, context) => {
    try {
      const { url, method, headers } = request;
      if (EVALUATION.test(url)) {
        const exchange = new Exchange(request, env, context, headers);
        if (method === "GET") {
          const response = exchange.answer(url);
          if (response) return response;
        } else if (method === "POST" && Number(headers.get("content-length") ?? NaN) <= MAX_BODY_BYTES) {
          let body: Uint8Array | ReadableStream;
          try {
            // `text()` is cheaper, but would garble a UTF-16 body before the general path could read it.
            body = new Uint8Array(await request.arrayBuffer());
          } catch (error) {
            body = new ReadableStream({ start: (stream) => stream.error(error) });
          }
          const response = body instanceof Uint8Array && exchange.answer(url, body);
          if (response) return response;
          request = new Request(request, { method, body });
        }
      }
      return await general(request, env, context);
    } catch (error) {
      return onError(error);
    }
  };
}
