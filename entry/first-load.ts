// A new isolate's first ruleset. The general path would load it too, but V8 would first have to compile that
// path, which cannot run at start-up. So this tries the usual case once: KV has the ruleset, and answers at once.

import * as rust from "burgee:rust";
import type { Exchange } from "./exchange";
import { ensureLiveInstance } from "./recovery";

/** As in src/edge/refresh.rs. */
const KV_CACHE_SECONDS = 30;
const TIMEOUT_MS = 1000;

let isTried = false;

/** Gives whether memory has gained the ruleset. Whatever goes wrong, the general path meets it again and reports it. */
export async function loadFirstRuleset({ url, authorization, isPost, env }: Exchange): Promise<boolean> {
  if (isTried) return false;
  ensureLiveInstance();
  const topic = rust.unknownTopic(url, authorization, isPost);
  if (topic === undefined) return false;
  isTried = true;

  const readAt = Date.now();
  const late = Promise.withResolvers<null>();
  const timer = setTimeout(() => late.resolve(null), TIMEOUT_MS);
  try {
    const { RULESETS } = env as { RULESETS: KVNamespace };
    const read = RULESETS.get(topic, { type: "arrayBuffer", cacheTtl: KV_CACHE_SECONDS });
    const value = await Promise.race([read, late.promise]);
    ensureLiveInstance();
    return value !== null && rust.keepPublication(topic, new Uint8Array(value), readAt);
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
  }
}
