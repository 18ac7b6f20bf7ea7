// Plays a bad release in the demo shop, so that you can watch a guard take it back. See README.md.

import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const FLAG = { key: "new-payment-form", name: "New payment form", type: "boolean", defaultValue: false };
const METRIC = { key: "checkout-errors", name: "Checkout errors", kind: "conversion", better: "lower" };
const STEPS = [10, 25, 50].map((percent) => ({ percent, holdSeconds: 15, minPeople: percent * 5 }));
const ERROR_RATES = { oldForm: 0.02, newForm: 0.12 };
const SHOPPERS_PER_SECOND = 40;
const LONGEST_SECONDS = 180;

/** `npm start` keeps its token in .dev.vars. */
function savedToken() {
  const file = new URL("../../.dev.vars", import.meta.url);
  return fs.existsSync(file) ? /^ADMIN_TOKEN=(.+)$/m.exec(fs.readFileSync(file, "utf8"))?.[1] : undefined;
}

const url = process.env.BURGEE_URL?.replace(/\/+$/, "") ?? `http://127.0.0.1:${process.env.PORT ?? 8787}`;
const token = process.env.BURGEE_TOKEN ?? process.env.ADMIN_TOKEN ?? savedToken();

/** @type {(secret: string | undefined, method: string, path: string, body?: object) => Promise<any>} */
async function call(secret, method, path, body) {
  const headers = { authorization: `Bearer ${secret}`, "content-type": "application/json" };
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error(`Nothing answers at ${url}. Run \`npm start\` first, or set BURGEE_URL.`);
  });
  if (response.status === 401) throw new Error("Set BURGEE_TOKEN to the admin token that Burgee printed.");
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
  return text && JSON.parse(text);
}

/** @type {(method: string, path: string, body?: object) => Promise<any>} */
const manage = (method, path, body) => call(token, method, `/api/v1${path}`, body);

/** @type {(path: string, key: string) => Promise<any>} */
const find = async (path, key) =>
  (await manage("GET", path)).find((/** @type {{ key: string }} */ item) => item.key === key);

/**
 * This is all that an application does: it asks for the flag, and reports what went wrong.
 * @param {string} sdkKey
 */
async function checkOut(sdkKey) {
  const key = `shopper-${crypto.randomUUID()}`;
  const { value } = await call(sdkKey, "POST", "/v1/evaluate", { flag_key: FLAG.key, context: { key } });
  if (Math.random() < (value ? ERROR_RATES.newForm : ERROR_RATES.oldForm))
    await call(sdkKey, "POST", "/v1/events", { events: [{ event: METRIC.key, key }] });
}

async function prepareShop() {
  const project = await find("/projects", "shop");
  const environment = project && (await find(`/projects/${project.id}/environments`, "production"));
  if (!environment)
    throw new Error('This Burgee has no demo: a project "shop" with a "production" environment.');
  for (const [collection, item] of Object.entries({ flags: FLAG, metrics: METRIC })) {
    const path = `/projects/${project.id}/${collection}`;
    if (!(await find(path, item.key))) await manage("POST", path, item);
  }
  // An earlier run may have been interrupted.
  const { rollout } = await manage("GET", `/envs/${environment.id}/flags/${FLAG.key}`);
  if (rollout) await manage("POST", `/rollouts/${rollout.id}/roll-back`);
  return { projectId: project.id, envId: environment.id };
}

/** @param {any} rollout */
function describe({ percent, people, guards: [errors] }) {
  if (!people?.treatment || !people.control) return `At ${percent}%: waiting for shoppers`;
  const [withIt, without] = [errors.treatmentMean, errors.controlMean].map((mean) => (mean * 100).toFixed(1));
  return `At ${percent}%: ${withIt}% of ${people.treatment} shoppers fail with it, ${without}% of ${people.control} without`;
}

/** @type {(rolloutId: string, sdkKey: string) => Promise<void>} */
async function shopUntilItEnds(rolloutId, sdkKey) {
  let told = "";
  for (let second = 0; second < LONGEST_SECONDS; second += 1) {
    await Promise.all([sleep(1000), ...Array.from({ length: SHOPPERS_PER_SECOND }, () => checkOut(sdkKey))]);
    const rollout = await manage("GET", `/rollouts/${rolloutId}`);
    if (rollout.status === "rolled_back") return console.log(`\nRolled back. ${rollout.reason}`);
    if (rollout.status === "completed")
      return console.log("\nIt completed: by chance, the harm did not show.");
    if (describe(rollout) !== told) console.log((told = describe(rollout)));
  }
  await manage("POST", `/rollouts/${rolloutId}/roll-back`);
  console.log(`\nIt had not ended after ${LONGEST_SECONDS} seconds, so this script took it back.`);
}

try {
  const { projectId, envId } = await prepareShop();
  const sdkKey = await manage("POST", `/envs/${envId}/keys`, { name: "Bad release example", kind: "server" });
  try {
    const plan = { value: true, steps: STEPS, guards: [METRIC.key] };
    const { id, status } = await manage("POST", `/envs/${envId}/flags/${FLAG.key}/rollouts`, plan);
    if (status !== "running") throw new Error("Production is protected, so the rollout waits for review.");
    console.log("Rolling out a payment form that fails six times as often as the old one. Watch it at");
    console.log(`${url}/projects/${projectId}/production/flags/${FLAG.key}/rollouts\n`);
    await shopUntilItEnds(id, sdkKey.key);
  } finally {
    await manage("DELETE", `/envs/${envId}/keys/${sdkKey.id}`);
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
