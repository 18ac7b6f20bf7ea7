// The least that makes an evaluator an OFREP server: no key check, counting, ETag or CORS.

export type Context = { targetingKey: string } & Record<string, string>;
export type Result = { key: string; value: unknown; reason?: string; variant?: string };

export interface Evaluator {
  one(key: string, context: Context): Result | Promise<Result>;
  all(context: Context): Result[] | Promise<Result[]>;
}

/** Reads a vendor's document. `atStartup` tells whether the Worker may still generate code. */
export type Load = (document: string, atStartup: boolean) => Evaluator;

const PATH = "/ofrep/v1/evaluate/flags";

/** Only a split names its variant, as in Burgee, so that no peer has more bytes to write. */
export const result = (key: string, value: unknown, reason?: string): Result =>
  typeof value === "string" ? { key, value, reason, variant: value } : { key, value, reason };

async function answer(request: Request, evaluator: Evaluator): Promise<Response> {
  const { url } = request;
  const key = url.slice(url.indexOf(PATH) + PATH.length + 1);
  const { context } = await request.json<{ context: Context }>();
  let found = key ? evaluator.one(key, context) : evaluator.all(context);
  if (found instanceof Promise) found = await found;
  return Response.json(key ? found : { flags: found });
}

/** The fastest set-up: the flags are part of the script, and never change. */
export function bundled(load: Load, document: string): ExportedHandler {
  const evaluator = load(document, true);
  return { fetch: (request) => answer(request, evaluator) };
}

/** For cold starts: like Burgee, the isolate reads its flags from KV when it is first asked. */
export function fromKv(load: Load, name: string): ExportedHandler<{ FLAGS: KVNamespace }> {
  let evaluator: Evaluator | undefined;
  return {
    async fetch(request, env) {
      evaluator ??= load((await env.FLAGS.get(name))!, false);
      return answer(request, evaluator);
    },
  };
}
