// Serves the Worker on loopback, with its cron trigger, for `npm start` and `burgee dev`.

import { announce } from "./command.js";
import { config } from "./config.js";
import { SAMPLE_EVALUATION } from "./demo-data.js";
import { connect, ensureDemo } from "./demo.js";
import { HOST, runCron, startRuntime, workerOptions } from "./runtime.js";
import { checkPortIsFree, prepareStateDir, readPort, readVars } from "./settings.js";
import { followSupervisor } from "./supervise.js";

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
 * @param {import("./demo.js").Demo} demo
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

/** @param {import("miniflare").Miniflare} runtime */
const addressOf = async (runtime) => (await runtime.unsafeGetDirectURL(config.name)).origin;

/** @param {{ level: string, message: string }} log */
function printProblems({ level, message }) {
  if (level === "warn" || level === "error") console.error(message);
}

/**
 * Migrates, adds the demo and makes a sign-in link, on a port that nobody knows, so that whatever answers on the real one is ready.
 * @param {Record<string, string>} vars
 * @param {string} stateDir
 */
async function prepareData(vars, stateDir) {
  miniflare = await startRuntime({ workers: [workerOptions({ vars })], stateDir, onLog: printProblems });
  const [url, token] = [await addressOf(miniflare), vars.ADMIN_TOKEN];
  const demo = await ensureDemo({ url, token, stateDir });
  const link = await connect(url, token)("POST", "/sessions/link");
  // Stopping cuts short the publishing of the last writes. The sweep sees that their hubs know of them.
  await runCron(miniflare, Date.now());
  await miniflare.dispose();
  miniflare = undefined;
  return { demo, linkPath: link.url.slice(url.length) };
}

/**
 * It runs under `supervise`.
 * @param {object} options
 * @param {string} options.varsFile
 * @param {string} options.usualStateDir
 * @param {Record<string, string>} [options.vars] The file's own come before these.
 * @param {() => Promise<void>} [options.build]
 */
export async function serve({ varsFile, usualStateDir, vars: configuredVars, build }) {
  followSupervisor(() => miniflare?.dispose());
  // A wrong setting should show before a build that can take minutes.
  const port = readPort();
  const vars = { ...configuredVars, ...readVars(varsFile) };
  const stateDir = prepareStateDir(usualStateDir);
  await checkPortIsFree(HOST, port);
  await build?.();

  announce("Starting the Worker…");
  const { demo, linkPath } = await prepareData(vars, stateDir);
  await checkPortIsFree(HOST, port);
  miniflare = await startRuntime({ workers: [workerOptions({ vars, port })], stateDir });
  tickEachMinute(miniflare);
  const url = await addressOf(miniflare);

  console.log(`
Burgee is running at ${url}

  Admin token      ${vars.ADMIN_TOKEN}
  Data             ${stateDir}

Sign in with this link, which works once, within an hour. After that, paste the admin token.

  ${url}${linkPath}
${demo ? describeDemo(url, demo) : ""}
Press Ctrl+C to stop.`);
}
