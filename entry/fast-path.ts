// Picks out the requests that memory may be able to answer.

import { type Body, fromBytes, fromFailure, fromText } from "./body";
import { Exchange } from "./exchange";
import { loadFirstRuleset } from "./first-load";

/** Rust matches the exact routes. This only keeps other requests from having their bodies read here. */
const EVALUATION = /^\w+:\/\/[^/]*\/(?:v1\/evaluate|v1\/client\/|ofrep\/v1\/evaluate\/)/;
const UTF8_JSON = /^application\/json(?:; ?charset=utf-8)?$/i;
/** A longer body, or one of unknown length, is left to the general path, which bounds it as it reads. */
const MAX_BODY_BYTES = 64 * 1024;

type Handler = (request: Request, env: unknown, context: ExecutionContext) => Promise<Response>;

const afterFirstLoad = async (exchange: Exchange, body: string) =>
  (await loadFirstRuleset(exchange)) ? exchange.answer(body) : undefined;

/** Answers what evaluations it can from memory, and gives every other request, whole, to `general`. */
export function withFastPath(general: Handler, onError: (error: unknown) => Response): Handler {
  return async (request, env, context) => {
    try {
      const { url, method, headers } = request;
      if (EVALUATION.test(url)) {
        const exchange = new Exchange(request, env, context, url, headers, method === "POST");
        const length = method === "POST" ? Number(headers.get("content-length") ?? NaN) : NaN;
        if (method === "GET") {
          const response = exchange.answer("") ?? (await afterFirstLoad(exchange, ""));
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
          const { text } = body;
          const response =
            text !== undefined && (exchange.answer(text) ?? (await afterFirstLoad(exchange, text)));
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
