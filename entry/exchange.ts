// One evaluation and its answer: the JavaScript half of src/api/evaluation/fast.rs. Each call into the runtime's
// Request, Headers or Response costs about as much as evaluating a flag, so there are as few as can be.

import * as rust from "burgee:rust";
import { InputWriter } from "../sdk/src/crossing";
import { ensureLiveInstance } from "./recovery";

/** A Response copies these headers, which is cheaper than checking each name and value again. */
const shared = (isPost: boolean) => ({ init: { headers: rust.fastPathHeaders(isPost) }, version: -1 });
const [forGet, forPost] = [shared(false), shared(true)];

let live: { instance: number; input: InputWriter } | undefined;

/** The live instance's buffer, emptied. */
function emptyInput(): InputWriter {
  const instance = ensureLiveInstance();
  if (live?.instance !== instance)
    live = { instance, input: new InputWriter(rust.wasmMemory(), rust.resizeInput) };
  live.input.clear();
  return live.input;
}

export class Exchange implements rust.Exchange {
  response?: Response;
  /** An X-API-Key comes first, and is put in the same form. Empty with neither. */
  readonly authorization: string;

  constructor(
    readonly request: Request,
    readonly env: unknown,
    readonly context: ExecutionContext,
    readonly url: string,
    readonly headers: Headers,
    readonly isPost: boolean,
  ) {
    const apiKey = headers.get("x-api-key");
    this.authorization = apiKey === null ? (headers.get("authorization") ?? "") : `Bearer ${apiKey}`;
  }

  get ifNoneMatch() {
    return this.headers.get("if-none-match");
  }

  respond(status: number, body: Uint8Array | string, version: number, etag?: string) {
    const shared = this.isPost ? forPost : forGet;
    const { init } = shared;
    if (version !== shared.version) {
      init.headers.set("X-Ruleset-Version", String(version));
      shared.version = version;
    }
    if (etag) init.headers.set("ETag", etag);
    // Bytes are a view of wasm memory, good only until this returns. A Response takes its own copy.
    this.response = new Response(status === 304 ? null : body, status === 200 ? init : { ...init, status });
    if (etag) init.headers.delete("ETag");
    if (status === 304) this.response.headers.delete("Content-Type");
  }

  /** Gives nothing unless memory holds all that the answer needs. */
  answer(body: string): Response | undefined {
    try {
      const input = emptyInput();
      input.text(this.url);
      const urlEnd = input.length;
      input.text(this.authorization);
      const authorizationEnd = input.length;
      input.text(body);
      rust.answerFromMemory(this, urlEnd, authorizationEnd, input.length, this.isPost, Date.now());
    } catch (error) {
      // If it trapped before it had responded, the general path tries on a new instance.
      console.error(error);
      ensureLiveInstance();
    }
    return this.response;
  }
}
