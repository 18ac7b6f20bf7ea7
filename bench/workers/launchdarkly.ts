// The evaluator inside LaunchDarkly's JavaScript server and edge SDKs. Its Cloudflare SDK puts KV
// and a hash written in JavaScript around it; here it has an in-memory store and the runtime's hash.

import { createHash, randomUUID } from "node:crypto";
import { deserializePoll, LDClientImpl, type platform } from "@launchdarkly/js-server-sdk-common";
import { type Context, type Load, result } from "./ofrep";

const REASONS: Record<string, string> = { FALLTHROUGH: "STATIC", RULE_MATCH: "TARGETING_MATCH" };

const offline = {
  info: { platformData: () => ({}), sdkData: () => ({}) },
  crypto: { createHash, randomUUID },
} as unknown as platform.Platform;

const ignore = () => {};
const callbacks = { onError: ignore, onFailed: ignore, onReady: ignore, onUpdate: ignore };

const user = ({ targetingKey, country, plan, email }: Context) =>
  ({ kind: "user", key: targetingKey, country, plan, email }) as const;

export const load: Load = (document) => {
  const { flags, segments } = deserializePoll(document)!;
  const client = new LDClientImpl(
    "sdk-key",
    offline,
    {
      sendEvents: false,
      updateProcessor: (_context, store, ready) => ({
        start: () => store.init({ features: flags, segments }, ready),
        stop: ignore,
        close: ignore,
      }),
    },
    { ...callbacks, hasEventListeners: () => false },
  );
  const keys = Object.keys(flags);
  return {
    async one(key, context) {
      const { value, reason } = await client.variationDetail(key, user(context), null);
      return result(key, value, REASONS[reason.kind]);
    },
    async all(context) {
      const state = await client.allFlagsState(user(context), { withReasons: true });
      return keys.map((key) => result(key, state.getFlagValue(key), REASONS[state.getFlagReason(key)!.kind]));
    },
  };
};
