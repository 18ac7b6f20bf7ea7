// How many events a second are taken, whether that holds as people add up, and whether a switch-off waits for them.

import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { announce, Failure, inRoot } from "../../scripts/lib/command.js";
import { openStream } from "./fan-out.js";
import { median } from "./statistics.js";

const PEOPLE = 1_000_000;
const BATCH = 1000;
const SENDERS = 2;
/** Of the full size, for each of the two populations. It spans several of each object's sweeps. */
const EVENTS = 400_000;
const EXPOSED_AT_ONCE = 20_000;
const STREAMS = 100;
const SWITCH_PAUSE_MS = 1200;
const PATIENCE_MS = 30_000;

/** @typedef {import("./burgee.js").Burgee} Burgee */

/**
 * An experiment on revenue, and another flag to switch.
 * @param {Burgee} burgee
 */
async function setUp({ api }) {
  const workspace = await api("POST", "/workspaces", { name: "Events" });
  const project = `/projects/${(await api("POST", "/projects", { workspaceId: workspace.id, key: "events" })).id}`;
  const env = `/envs/${(await api("POST", `${project}/environments`, { key: "production" })).id}`;
  const { key: secret } = await api("POST", `${env}/keys`, { name: "Events", kind: "in-process" });
  await api("POST", `${project}/metrics`, { key: "revenue", kind: "sum", better: "higher", cap: 1e6 });
  await api("POST", `${project}/flags`, { key: "switched", type: "boolean", defaultValue: true });
  const flag = await api("POST", `${project}/flags`, { key: "tested", type: "boolean", defaultValue: false });
  const variants = [false, true].map((value) => ({ key: String(value), value, percentage: 50 }));
  const { data } = await api("POST", `/flags/${flag.id}/experiments`, {
    name: "Events",
    variants,
    metrics: ["revenue"],
  });
  await api("POST", `/experiments/${data.id}/start`);
  return { env, secret, results: `/experiments/${data.id}/results` };
}

/**
 * Serves the people from `first` up to `end` a variant, through the in-process SDK.
 * @param {{ url: string, key: string }} options
 * @param {number} first
 * @param {number} end
 */
async function expose(options, first, end) {
  const { connect } = await import(pathToFileURL(inRoot("build/sdk/node.js")).href);
  const flags = await connect({ ...options, timeoutMs: PATIENCE_MS });
  for (let person = first; person < end; person += 1) {
    flags.evaluate("tested", { key: `person-${person}` });
    if ((person + 1) % EXPOSED_AT_ONCE === 0 && !(await flags.flush()))
      throw new Failure("Exposures were refused.");
  }
  if (!(await flags.close())) throw new Failure("Exposures were refused.");
}

/**
 * Each event is worth 1, and is for anyone at all among `people`.
 * @param {number} count
 * @param {number} people
 */
function bodies(count, people) {
  const event = () => ({ event: "revenue", key: `person-${Math.floor(Math.random() * people)}`, value: 1 });
  return Array.from({ length: count / BATCH }, () =>
    JSON.stringify({ events: Array.from({ length: BATCH }, event) }),
  );
}

/**
 * Sends as fast as Burgee answers, each batch with an `Idempotency-Key` as the SDK does.
 * @param {string} url
 * @param {string} secret
 * @param {string[]} waiting
 */
async function flood(url, secret, waiting) {
  async function sender() {
    for (let body; (body = waiting.pop());) {
      const headers = { "X-API-Key": secret, "Idempotency-Key": crypto.randomUUID() };
      const response = await fetch(`${url}/v1/events`, { method: "POST", headers, body });
      const text = await response.text();
      if (response.status !== 202) throw new Failure(`Events were answered with ${response.status} ${text}`);
    }
  }
  await Promise.all(Array.from({ length: SENDERS }, sender));
}

/**
 * Switches a flag off and on for as long as `isBusy`. Gives the time from sending each `/off` to its event on
 * the last of the streams.
 * @param {Burgee} burgee
 * @param {string} env
 * @param {{ arrivals: number[] }[]} streams
 * @param {() => boolean} isBusy
 */
async function switchOffs({ api }, env, streams, isBusy) {
  /** @param {string} position */
  async function flip(position) {
    for (const { arrivals } of streams) arrivals.length = 0;
    const sent = performance.now();
    await api("POST", `${env}/flags/switched/${position}`);
    while (streams.some(({ arrivals }) => arrivals.length === 0)) {
      if (performance.now() > sent + PATIENCE_MS) throw new Failure("A switch did not reach every stream.");
      await sleep(10);
    }
    return Math.max(...streams.map(({ arrivals }) => arrivals[0])) - sent;
  }
  const delays = [];
  do {
    delays.push(await flip("off"));
    await flip("on");
    await sleep(SWITCH_PAUSE_MS);
  } while (isBusy());
  return delays;
}

/**
 * @param {Burgee} burgee
 * @param {number} people The larger of the two populations. The other is a tenth of it.
 */
export async function measureEvents(burgee, people = PEOPLE) {
  const { url, api } = burgee;
  const { env, secret, results } = await setUp(burgee);
  const count = Math.ceil((EVENTS * people) / PEOPLE / BATCH) * BATCH;
  let [exposed, sent] = [0, 0];

  /** Reading the results makes the objects finish all that they have put off. */
  async function checkResults() {
    /** @type {{ people: number, mean: number }[]} */
    const [control, other] = (await api("GET", results)).data.metrics[0].variants;
    const found = [
      control.people + other.people,
      Math.round(control.people * control.mean + other.people * other.mean),
    ];
    if (found[0] !== exposed || found[1] !== sent) {
      throw new Failure(`The results have ${found.join(" and ")}, not ${exposed} people and ${sent} events.`);
    }
  }

  /**
   * @param {number} population
   * @param {number} active How many of them have events.
   */
  async function eventsPerSecond(population, active = population) {
    announce(
      `Timing events for ${active.toLocaleString("en")} of ${population.toLocaleString("en")} people…`,
    );
    await expose({ url, key: secret }, exposed, population);
    exposed = population;
    const warmUp = bodies(Math.ceil(count / 20 / BATCH) * BATCH, active);
    sent += warmUp.length * BATCH;
    await flood(url, secret, warmUp);
    await checkResults();

    const timed = bodies(count, active);
    const started = performance.now();
    await flood(url, secret, timed);
    sent += count;
    await checkResults();
    return (count * 1000) / (performance.now() - started);
  }

  const perSecond = {
    few: await eventsPerSecond(people / 10),
    many: await eventsPerSecond(people),
    // Events for fewer people share more rows. This keeps that the same, so only the table's size differs.
    few_among_many: await eventsPerSecond(people, people / 10),
  };

  announce("Timing switch-offs during a flood of events…");
  const streams = await Promise.all(
    Array.from({ length: STREAMS }, () => openStream(`${url}/v1/stream/production`, secret)),
  );
  try {
    const waiting = bodies(count, people);
    const [, delays] = await Promise.all([
      flood(url, secret, waiting),
      switchOffs(burgee, env, streams, () => waiting.length > 0),
    ]);
    sent += count;
    await checkResults();
    const switchOff = { count: delays.length, median_ms: median(delays), slowest_ms: Math.max(...delays) };
    return { people, per_second: perSecond, switch_off: switchOff };
  } finally {
    for (const { close } of streams) close();
  }
}
