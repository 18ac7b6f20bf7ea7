// A Burgee on loopback that can reach nothing but a provider of its own, and a valid request for each of its routes.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fetch, type Request as OutboundRequest } from "miniflare";
import { startRuntime, workerOptions } from "../../scripts/lib/runtime.js";
import { ROUTES } from "../../tests/access/routes.js";
import { createWorld, CREDENTIALS, fresh, newRollout } from "../../tests/access/world.js";
import { reportOf } from "../../tests/in-process/reports.js";
import { ACCESS_AUD, startProvider } from "../../tests/sign-in/provider.js";
import { ADMIN_TOKEN, createClient, createMember, ok } from "../../tests/support/index.js";

type Texts = Record<string, string>;
type World = Awaited<ReturnType<typeof createWorld>>;
type Provider = Awaited<ReturnType<typeof startProvider>>;

export interface Request {
  method: string;
  /** With its `{parameters}`. */
  template: string;
  parameters: Texts;
  query: Texts;
  headers: Texts;
  body?: unknown;
}

/** A row of tests/access/routes.js, after its signs. */
interface Recipe {
  on?(world: World): Texts | Promise<Texts>;
  usesUp?(world: World): Texts | Promise<Texts>;
  query?(world: World): Texts;
  body?(world: World, parameters: Texts): unknown;
}

const cookieOf = ({ headers }: { headers: Headers }) => headers.getSetCookie()[0].split(";")[0];

/** Where the table's request is too empty for a fuzzer to start from. */
const FULLER: Record<string, Recipe> = {
  "POST /v1/events": {
    async on(world) {
      const flag = await fresh.guardedFlag(world);
      ok(await world.api.post(`/envs/${world.env.id}/flags/${flag.key}/rollouts`, newRollout(world, flag)));
      return flag;
    },
    body: (_, { guard }) => ({
      events: [{ event: guard, key: "ada", value: 2, id: 7, at: Date.now() }],
      sentAt: Date.now(),
    }),
  },
  "POST /v1/reports": {
    on: fresh.experiment,
    body(world, { experimentId }) {
      const exposures = [
        { experiment_id: experimentId, variant: "on", people: [7], served_at_ms: [Date.now()] },
      ];
      const members = { exposures, sketches: { [world.flag.id]: "AQAAAA" } };
      return reportOf({ [world.flag.id]: { true: 3 } }, members);
    },
  },
};

async function credentialFor(signs: string, world: World): Promise<Texts> {
  const admits = (name: string) =>
    "+P".includes(signs.replaceAll(" ", "")[Object.keys(CREDENTIALS).indexOf(name)]);
  const name = (["owner", "root", "in-process key"] as const).find(admits);
  const token = await CREDENTIALS[name ?? "owner"](world);
  if (name) return { Authorization: `Bearer ${token}` };
  return { Cookie: cookieOf(await world.burgee.as().post("/api/v1/sessions", { token })) };
}

/** What a browser has when it comes back from a provider. Only a session from one may switch workspaces. */
async function addSignIn(request: Request, world: World, provider: Provider) {
  const isSwitch = request.template.endsWith("/sessions/switch");
  if (!isSwitch && !request.template.includes("/sign-in/")) return;
  const { email } = await createMember(world.burgee, world.workspace, "viewer");
  const person = { sub: email, email, email_verified: true };
  const leaving = await world.burgee.as().get("/api/v1/sign-in/oidc");
  const back = provider.authorize(leaving.headers.get("location"), person);
  if (request.template.endsWith("/callback")) request.query = Object.fromEntries(back.searchParams);
  const claims = {
    ...person,
    iss: `${provider.url}/team`,
    aud: [ACCESS_AUD],
    exp: Date.now() / 1000 + 86_400,
  };
  request.headers = { Cookie: cookieOf(leaving), "Cf-Access-Jwt-Assertion": provider.sign(claims) };
  if (!isSwitch) return;
  const signedIn = await world.burgee.as().get("/api/v1/sign-in/access", { headers: request.headers });
  request.headers = { Cookie: cookieOf(signedIn) };
}

async function requestFor(route: string, [signs, row]: [string, Recipe?], world: World): Promise<Request> {
  const [method, template] = route.split(" ");
  const recipe = FULLER[route] ?? row ?? {};
  const headers = await credentialFor(signs, world);
  const { workspace, project, env, flag } = world;
  const ids = { workspaceId: workspace.id, projectId: project.id, envId: env.id, flagId: flag.id };
  const values: Texts = {
    ...ids,
    envKey: env.key,
    key: flag.key,
    ...(await (recipe.on ?? recipe.usesUp)?.(world)),
  };
  const parameters = Object.fromEntries(
    Object.entries(values).filter(([name]) => template.includes(`{${name}}`)),
  );
  const body = recipe.body?.(world, { ...values, secret: headers.Authorization?.split(" ")[1] });
  return { method, template, parameters, query: recipe.query?.(world) ?? {}, headers, body };
}

/** Takes every request that the Worker makes, whatever host a fuzzer has made up. */
async function sendTo(provider: Provider, request: OutboundRequest) {
  const address = Object.assign(new URL(provider.url), { pathname: new URL(request.url).pathname });
  const { method, headers } = request;
  const body = method === "GET" ? undefined : await request.text();
  return fetch(address, { method, headers, body, redirect: "manual" });
}

/** Fails unless a webhook's request, though addressed to Burgee itself, arrives at the provider. */
async function assertSealed(world: World, provider: Provider) {
  const { projectId, webhookId } = await fresh.webhook(world);
  ok(await world.api.post(`/projects/${projectId}/webhooks/${webhookId}/test`));
  assert.deepEqual(provider.requests, ["/health"]);
}

/** Runs `fuzz`, and then fails if the Worker has logged an error, as it does for any panic. */
export async function withInstance(
  fuzz: (url: string, requests: Request[], folder: string) => Promise<void>,
) {
  const provider = await startProvider();
  const stateDir = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-fuzz-"));
  const errors: string[] = [];
  const worker = {
    // With no room for streams, each ends at once.
    ...workerOptions({ vars: { ...provider.vars, ADMIN_TOKEN, MAX_STREAMS: "0" } }),
    outboundService: (request: OutboundRequest) => sendTo(provider, request),
  };
  const onLog = ({ level, message }: { level: string; message: string }) =>
    level === "error" && errors.push(message);
  const miniflare = await startRuntime({ workers: [worker], stateDir, onLog });
  try {
    const { origin: url } = await miniflare.unsafeGetDirectURL();
    const as = (token?: string) => createClient(url, token);
    const burgee = { url, as, root: as(ADMIN_TOKEN), now: Date.now };
    const forReading = await createWorld(burgee);
    await assertSealed(forReading, provider);

    const requests = [];
    for (const [route, row] of Object.entries(ROUTES)) {
      // A write may rename or delete what another route needs.
      const world = route.startsWith("GET ") ? forReading : await createWorld(burgee);
      requests.push(await requestFor(route, row as [string, Recipe?], world));
      await addSignIn(requests.at(-1)!, world, provider);
    }
    await fuzz(url, requests, stateDir);
    assert.deepEqual(errors.slice(0, 20), []);
  } finally {
    await miniflare.dispose();
    provider.close();
    fs.rmSync(stateDir, { recursive: true, force: true });
  }
}
