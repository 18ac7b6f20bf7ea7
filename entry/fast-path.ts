// The JavaScript half of src/api/evaluation/fast.rs. Each call into the runtime's Request, Headers or
// Response costs about as much as evaluating a flag, so there are as few as can be.

import * as rust from "burgee:rust";
import { type Body, fromBytes, fromFailure, fromText } from "./body";
import { ensureLiveInstance } from "./recovery";

/** Rust matches the exact routes. This only keeps other requests from having their bodies read here. */
const EVALUATION = /^\w+:\/\/[^/]*\/(?:v1\/evaluate|v1\/client\/|ofrep\/v1\/evaluate\/)/;
const UTF8_JSON = /^application\/json(?:; ?charset=utf-8)?$/i;
/** A longer body, or one of unknown length, is left to the general path, which bounds it as it reads. */
const MAX_BODY_BYTES = 64 * 1024;

type Handler = (request: Request, env: unknown, context: ExecutionContext) => Promise<Response>;

/** A Response copies these headers, which is cheaper than checking each name and value again. */
const shared = (isPost: boolean) => ({ init: { headers: rust.fastPathHeaders(isPost) }, version: -1n });
const [forGet, forPost] = [shared(false), shared(true)];

class Exchange implements rust.Exchange {
  response?: Response;
  shared = forGet;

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
    const { init } = this.shared;
    if (version !== this.shared.version) {
      init.headers.set("X-Ruleset-Version", String(version));
      this.shared.version = version;
    }
    if (etag) init.headers.set("ETag", etag);
    // `body` is a view of wasm memory, good only until this returns. A Response takes its own copy.
    this.response = new Response(status === 304 ? null : body, status === 200 ? init : { ...init, status });
    if (etag) init.headers.delete("ETag");
    if (status === 304) this.response.headers.delete("Content-Type");
  }

  answer(url: string, body?: string): Response | undefined {
    if (body !== undefined) this.shared = forPost;
    ensureLiveInstance();
    try {
      rust.answerFromMemory(this, url, body);
    } catch (error) {
      // If it trapped before it had responded, the general path tries on a new instance.
      console.error(error);
      ensureLiveInstance();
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
        const length = method === "POST" ? Number(headers.get("content-length") ?? NaN) : NaN;
        if (method === "GET") {
          const response = exchange.answer(url);
          if (response) return response;
        } else if (length <= MAX_BODY_BYTES) {
          let body: Body;
          try {
            // Reading text saves 7% of the request, but garbles UTF-16. This type promises UTF-8.
            const isUtf8 = UTF8_JSON.test(headers.get("content-type") ?? "");
            body = isUtf8 ? fromText(await request.text(), length) : fromBytes(await request.arrayBuffer());
          } catch (error) {
            body = fromFailure(error);
          }
          const response = body.text !== undefined && exchange.answer(url, body.text);
          if (response) return response;
          request = new Request(request, { method, body: body.original() });
        }
      }
      return await general(request, env, context);
    } catch (error) {
      return onError(error);
    }
  };
}
