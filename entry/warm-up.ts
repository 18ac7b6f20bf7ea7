// V8 compiles each wasm function at its first call. Evaluating a sample in the global scope has it do so at
// start-up, which has a CPU budget of its own, and not in a new isolate's first request.

import * as rust from "burgee:rust";
import { Exchange } from "./exchange";

const ORIGIN = "https://burgee.invalid";

const inPlan = {
  $and: [
    { field: "country", $in: ["CH", "LI"] },
    { field: "plan", $equals: "enterprise" },
  ],
};
const split = ["a", "b"].map((variant) => ({ variant, value: variant, weight: 50 }));

/** The commonest kinds of rule. Rare ones, such as regexes, are compiled when a ruleset has them. */
const RULES = [
  [],
  [
    { if: inPlan, value: true },
    { if: { field: "email", $endsWith: "@example.com" }, value: true },
  ],
  [{ if: { $segment: "staff" }, value: true }],
  [{ value: true, rolloutPercent: 50 }],
  [{ split }],
];
/** A usual number, so that wasm memory has grown to hold a usual ruleset too. */
const FLAG_COUNT = 500;

const flags = Array.from({ length: FLAG_COUNT }, (_, index) => {
  const key = `flag-${String(index).padStart(3, "0")}`;
  const state = { enabled: true, rules: RULES[index % RULES.length], defaultValue: false };
  return { id: key, key, type: "json", salt: key, enabled: true, defaultValue: false, state };
});
const segments = [
  { key: "staff", state: { rules: [], allowList: ["a-longer-key", "another"], denyList: [] } },
];

const attributes = { country: "CH", plan: "pro", email: "ada@example.org" };
const keyed = { key: "a-key-of-a-usual-length", attributes };
const flat = { context: { targetingKey: keyed.key, ...attributes } };

const REQUESTS: { path: string; body?: object }[] = [
  { path: "/ofrep/v1/evaluate/flags/flag-001", body: flat },
  { path: "/ofrep/v1/evaluate/flags", body: flat },
  { path: "/v1/evaluate", body: { flag_key: "flag-001", context: keyed } },
  { path: "/v1/evaluate/bulk", body: { context: keyed } },
  { path: "/v1/client/sample/flags?key=ada" },
];

/** The global scope may make no Response, and the sample needs no request, bindings or context. */
class SampleExchange extends Exchange {
  status?: number;

  constructor(url: string, headers: Headers, isPost: boolean) {
    super(undefined as never, undefined, undefined as never, url, headers, isPost);
  }

  override respond(status: number) {
    this.status = status;
  }
}

export function warmUp(): void {
  rust.buildRouter();
  const headers = new Headers({
    Authorization: `Bearer ${rust.loadSample(JSON.stringify({ flags, segments }))}`,
  });
  for (const { path, body } of REQUESTS) {
    const exchange = new SampleExchange(ORIGIN + path, headers, body !== undefined);
    rust.unknownTopic(exchange.url, exchange.authorization, exchange.isPost);
    exchange.answer(body ? JSON.stringify(body) : "");
    // Otherwise a change could leave the sample behind, and only the benchmark would tell.
    if (exchange.status !== 200) throw new Error(`The warm-up got no answer for ${path}.`);
  }
  rust.forgetSample();
}
