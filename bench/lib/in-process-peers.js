// Each peer's evaluator as a Node application would call it. None of them counts or sends events here.

import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { GrowthBookClient } from "@growthbook/growthbook";
import { deserializePoll, LDClientImpl } from "@launchdarkly/js-server-sdk-common";
import { FlagdCore } from "@openfeature/flagd-core";
import { InMemStorageProvider, Unleash } from "unleash-client";
import * as formats from "./formats.js";

/**
 * @typedef {import("./workload.js").Flag} Flag
 * @typedef {import("./workload.js").Context} Context
 * @typedef {object} Contender Each call builds a new context of the contender's own shape.
 * @property {(flag: Flag, context: Context) => unknown} one
 * @property {(context: Context) => any} all Values by key.
 * @property {boolean} [isAsync]
 * @property {() => Promise<void>} [settle] Work that evaluating left for later. It is timed too.
 */

/** @param {Context} context */
export const flatContext = ({ targetingKey, country, plan, email }) => ({
  targetingKey,
  country,
  plan,
  email,
});

/**
 * For a peer with no call for all flags, or with a slower one.
 * @template C
 * @param {Flag[]} flags
 * @param {(context: Context) => C} convert
 * @param {(flag: Flag, context: C) => unknown} evaluate
 * @returns {Contender}
 */
function flagByFlag(flags, convert, evaluate) {
  return {
    one: (flag, context) => evaluate(flag, convert(context)),
    all(context) {
      const converted = convert(context);
      /** @type {Record<string, unknown>} */
      const values = {};
      for (const flag of flags) values[flag.key] = evaluate(flag, converted);
      return values;
    },
  };
}

/** @param {Flag[]} flags */
function flagd(flags) {
  const core = new FlagdCore();
  core.setConfigurations(JSON.stringify(formats.flagd(flags)));
  return flagByFlag(flags, flatContext, ({ key }, context) => core.getFlag(key)?.evaluate(context).value);
}

/** @param {Flag[]} flags */
function growthbook(flags) {
  const client = new GrowthBookClient().initSync({ payload: /** @type {any} */ (formats.growthbook(flags)) });
  /** @param {Context} context */
  const user = (context) => ({ attributes: flatContext(context) });
  return flagByFlag(flags, user, ({ key }, context) => client.evalFeature(key, context).value);
}

/** @param {Flag[]} flags */
async function unleash(flags) {
  const client = new Unleash({
    appName: "benchmark",
    // It is never asked: with no interval there is no fetch.
    url: "http://127.0.0.1/",
    refreshInterval: 0,
    disableMetrics: true,
    storageProvider: new InMemStorageProvider(),
    bootstrap: { data: /** @type {any} */ (formats.unleash(flags).features) },
  });
  await once(client, "ready");
  /** @param {Context} context */
  const user = ({ targetingKey, country, plan, email }) => ({ userId: targetingKey, country, plan, email });
  return flagByFlag(flags, user, ({ key, kind }, context) =>
    kind === "split" ? client.getVariant(key, context).name : client.isEnabled(key, context),
  );
}

/**
 * @param {Flag[]} flags
 * @returns {Promise<Contender>}
 */
async function launchdarkly(flags) {
  const data = deserializePoll(JSON.stringify(formats.launchdarkly(flags)));
  const ignore = () => {};
  const platform = {
    info: { platformData: () => ({}), sdkData: () => ({}) },
    crypto: { createHash, randomUUID },
  };
  const client = new LDClientImpl(
    "sdk-key",
    /** @type {any} */ (platform),
    {
      sendEvents: false,
      updateProcessor: (_context, store, ready) => ({
        start: () => store.init({ features: data?.flags ?? {}, segments: {} }, ready),
        stop: ignore,
        close: ignore,
      }),
    },
    { onError: ignore, onFailed: ignore, onReady: ignore, onUpdate: ignore, hasEventListeners: () => false },
  );
  await client.waitForInitialization({ timeout: 5 });
  /** @param {Context} context */
  const user = ({ targetingKey, country, plan, email }) => ({
    kind: "user",
    key: targetingKey,
    country,
    plan,
    email,
  });
  return {
    isAsync: true,
    one: ({ key }, context) => client.variation(key, user(context), null),
    all: async (context) => (await client.allFlagsState(user(context))).allValues(),
  };
}

/**
 * @param {Flag[]} flags
 * @returns {Promise<Record<string, Contender>>}
 */
export const loadPeers = async (flags) => ({
  flagd: flagd(flags),
  growthbook: growthbook(flags),
  unleash: await unleash(flags),
  launchdarkly: await launchdarkly(flags),
});
