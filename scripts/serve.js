// Builds the Worker and serves it on loopback, with its cron trigger. start.js runs this.

import { build } from "./lib/build.js";
import { announce, main } from "./lib/command.js";
import { config } from "./lib/config.js";
import { SAMPLE_EVALUATION } from "./lib/demo-data.js";
import { ensureDemo } from "./lib/demo.js";
import { HOST, runCron, startRuntime, workerOptions } from "./lib/runtime.js";
import { checkPortIsFree, prepareStateDir, readPort, readVars } from "./lib/settings.js";
import { followSupervisor } from "./lib/supervise.js";

const MINUTE_MS = 60_000;

/** @param {import("miniflare").Miniflare} miniflare */
function tickEachMinute(miniflare) {
  const untilNextMinute = MINUTE_MS - (Date.now() % MINUTE_MS);
  // The margin keeps a timer that fires early from ticking twice in one minute.
  setTimeout(() => {
    tickEachMinute(miniflare);
    runCron(miniflare, Date.now()).catch((error) => announce(error.message));
  }, untilNextMinute + 50);
}

/**
 * @param {string} url
 * @param {import("./lib/demo.js").Demo} demo
 */
const describeDemo = (url, demo) => `
The demo project "shop", in its production environment:

  Project id       ${demo.projectId}
  Environment id   ${demo.environmentId}
  Server key       ${demo.serverKey}
  Client key       ${demo.clientKey}

Evaluate a flag:

  curl -s ${url}/v1/evaluate -H 'X-API-Key: ${demo.serverKey}' -H 'Content-Type: application/json' -d '${JSON.stringify(SAMPLE_EVALUATION)}'
`;

/** @type {import("miniflare").Miniflare | undefined} */
let miniflare;
followSupervisor(() => miniflare?.dispose());

/** @param {import("miniflare").Miniflare} runtime */
const addressOf = async (runtime) => (await runtime.unsafeGetDirectURL(config.name)).origin;

/**
 * Migrates and adds the demo on a port that nobody knows, so that whatever answers on the real one is ready.
 * @param {Record<string, string>} vars
 * @param {string} stateDir
 */
async function prepareData(vars, stateDir) {
  miniflare = await startRuntime({ workers: [workerOptions({ vars })], stateDir });
  const demo = await ensureDemo({ url: await addressOf(miniflare), token: vars.ADMIN_TOKEN, stateDir });
  // Stopping cuts short the publishing of the last writes. The sweep sees that their hubs know of them.
  await runCron(miniflare, Date.now());
  await miniflare.dispose();
  miniflare = undefined;
  return demo;
}

await main(async () => {
  // A wrong setting should show before a build that can take minutes.
  const port = readPort();
  const vars = readVars();
  const stateDir = prepareStateDir();
  await checkPortIsFree(HOST, port);
  await build();

  announce("Starting the Worker…");
  const demo = await prepareData(vars, stateDir);
  await checkPortIsFree(HOST, port);
  miniflare = await startRuntime({ workers: [workerOptions({ vars, port })], stateDir });
  tickEachMinute(miniflare);
  const url = await addressOf(miniflare);

  console.log(`
Burgee is running at ${url}

  Admin token      ${vars.ADMIN_TOKEN}
  Data             ${stateDir}

To sign in, open that address and paste the admin token.
${demo ? describeDemo(url, demo) : ""}
Press Ctrl+C to stop.`);
});
