// An experiment with metrics, running in a project of its own.
//
//   const trial = await startTrial(burgee, [{ key: "revenue", kind: "sum", better: "higher" }]);
//   await trial.serve("ada");                         // gives her variant
//   await trial.expose(people(500));                  // stored at once; gives each key's variant
//   await trial.send([{ event: "revenue", key: "ada", value: 5 }]);
//   await trial.totals()                              // { people, revenue }, over both variants

import assert from "node:assert/strict";
import { connect } from "../../build/sdk/node.js";
import { createFlag, createProject, createSdkKey, evaluate, ok } from "../support/index.js";

export const REVENUE = { key: "revenue", event: "purchase", kind: "sum", better: "higher" };
export const ORDERS = { key: "orders", event: "purchase", kind: "count", better: "higher" };
export const BUYERS = { key: "buyers", event: "purchase", kind: "conversion", better: "higher" };
export const ERRORS = { key: "errors", kind: "count", better: "lower" };
export const VARIANTS = [
  { key: "control", value: "a", percentage: 50 },
  { key: "new", value: "b", percentage: 50 },
];

export const people = (count, prefix = "person") => Array.from({ length: count }, (_, n) => `${prefix}-${n}`);
export const purchase = (key, value = 1, fields = {}) => ({ event: "purchase", key, value, ...fields });
export const refusal = ({ status, body }) => [status, body.code, ...Object.keys(body.fields ?? {})];

export async function startTrial(burgee, metrics, { start = true } = {}) {
  const { root } = burgee;
  const project = await createProject(burgee);
  const { env } = project;
  const metricsUrl = `/api/v1/projects/${project.id}/metrics`;
  for (const metric of metrics) ok(await root.post(metricsUrl, metric));
  const flag = await createFlag(burgee, project, {
    key: "hero",
    type: "string",
    defaultValue: "off",
    clientVisible: true,
  });
  const fields = { name: "Hero", variants: VARIANTS, metrics: metrics.map(({ key }) => key) };
  const { id } = ok(await root.post(`/api/v1/flags/${flag.id}/experiments`, fields)).data;
  const url = `/api/v1/experiments/${id}`;
  const sdkOptions = {
    url: burgee.url,
    key: (await createSdkKey(burgee, env, "in-process")).key,
    timeoutMs: 60_000,
  };
  if (start) ok(await root.post(`${url}/start`));

  const results = async () => ok(await root.get(`${url}/results`)).data;
  const post = (body, { key = env.serverKey, isolate = burgee, headers } = {}) =>
    isolate.as(key).post("/v1/events", body, { headers });
  return {
    project,
    env,
    flag,
    id,
    url,
    metricsUrl,
    sdkOptions,
    results,
    post,
    serve: async (key, isolate = burgee) => (await evaluate(isolate, env, "hero", { key })).variant_key,
    async send(events, options) {
      const answer = await post({ events }, options);
      assert.equal(answer.status, 202, answer.text);
      return answer.body;
    },
    async expose(keys) {
      const flags = await connect(sdkOptions);
      const variants = new Map(keys.map((key) => [key, flags.evaluate("hero", { key }).variant]));
      assert.equal(await flags.close(), true);
      return variants;
    },
    async totals() {
      const {
        variants: [control, other],
        metrics: measured,
      } = await results();
      const sum = ({ variants }) => variants.reduce((total, arm) => total + arm.people * (arm.mean ?? 0), 0);
      const sums = measured.map((metric) => [metric.key, Math.round(sum(metric) * 1e6) / 1e6]);
      return { people: control.exposures + other.exposures, ...Object.fromEntries(sums) };
    },
  };
}
