// Bundles the Workers in ../workers and runs them in workerd, each behind a socket of its own.

import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { inRoot } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { HOST } from "../../scripts/lib/runtime.js";
import { flagd, flagship, growthbook, launchdarkly } from "./formats.js";

/**
 * @typedef {"flagd" | "growthbook" | "launchdarkly"} Peer
 * @typedef {{ url: string, stop: () => Promise<void> }} Server
 */

/** @type {Peer[]} */
export const PEERS = ["flagd", "growthbook", "launchdarkly"];

/** @type {(peer: Peer, flags: import("./workload.js").Flag[]) => string} */
export const documentFor = (peer, flags) => JSON.stringify({ flagd, growthbook, launchdarkly }[peer](flags));

/**
 * Miniflare's options for a Worker.
 * @param {string} name
 * @param {string} source Its main module, which may import from ../workers.
 */
async function worker(name, source) {
  const resolveDir = inRoot("bench/workers");
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir },
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    define: { "process.env.NODE_ENV": '"production"' },
    external: ["cloudflare:*", "node:*"],
    write: false,
  });
  return {
    name,
    modulesRoot: resolveDir,
    modules: [{ type: "ESModule", path: inRoot("bench/workers/main.js"), contents: outputFiles[0].text }],
    compatibilityDate: config.compatibility_date,
    unsafeDirectSockets: [{ host: HOST }],
  };
}

/**
 * @param {string} name
 * @param {"bundled" | "fromKv"} setUp
 * @param {string} argument
 */
const peerWorker = (name, setUp, argument) =>
  worker(
    name,
    `import { load } from "./${name}"; import { ${setUp} } from "./ofrep";
     export default ${setUp}(load, ${JSON.stringify(argument)});`,
  );

/** @param {{ name: string } & Record<string, unknown>} options */
export async function serve(options) {
  const all = { workers: [options], host: HOST, port: 0, cf: false };
  const miniflare = new Miniflare(convertV4MiniflareOptions(/** @type {any} */ (all)));
  const { origin } = await miniflare.unsafeGetDirectURL(options.name);
  return { miniflare, url: origin, stop: () => miniflare.dispose() };
}

/**
 * @param {Peer} name
 * @param {import("./workload.js").Flag[]} flags
 * @returns {Promise<Server>}
 */
export const startPeer = async (name, flags) =>
  serve(await peerWorker(name, "bundled", documentFor(name, flags)));

/**
 * @param {import("./workload.js").Flag[]} flags
 * @returns {Promise<Server>}
 */
export async function startFlagship(flags) {
  const document = flagship(flags);
  const options = await peerWorker("flagship", "bundled", JSON.stringify(document));
  const server = await serve({ ...options, flagship: { FLAGSHIP: { app_id: "bench" } } });
  const admin = (await server.miniflare.getFlagshipBindingAPI("FLAGSHIP"))();
  await admin.putFlags(/** @type {any} */ (document), "bench");
  return server;
}

/**
 * @param {string[]} answers For one flag and for all.
 * @returns {Promise<Server>}
 */
export const startLimit = async (answers) =>
  serve(
    await worker(
      "limit",
      `import { canned } from "./limit"; export default canned(...${JSON.stringify(answers)});`,
    ),
  );

/** What a process with no work of its own takes to start. */
export const emptyWorker = () => worker("empty", "export default { fetch: () => new Response() };");

/**
 * A Worker that reads its flags from the key `name` of the namespace FLAGS.
 * @param {Peer} name
 */
export const coldPeer = async (name) => ({
  ...(await peerWorker(name, "fromKv", name)),
  kvNamespaces: { FLAGS: config.kv_namespaces[0].id ?? config.kv_namespaces[0].binding },
});
