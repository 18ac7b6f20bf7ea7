// A stand-in for Cloudflare's API on loopback, with just what the real wrangler asks of it in a deploy.
// `account.changes` lists what was changed, in order. Set `account.refuse` to a pattern to fail calls.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { DatabaseSync } from "node:sqlite";

const refusal = (status, code, message) => Object.assign(new Error(message), { status, code });

function routes(account) {
  function worker() {
    if (!account.worker) throw refusal(404, 10007, "This Worker does not exist on your account.");
    return account.worker;
  }

  function database(nameOrId) {
    const found = account.databases.find(({ name, uuid }) => name === nameOrId || uuid === nameOrId);
    if (!found) throw refusal(404, 7404, "The database could not be found.");
    return found;
  }

  function query({ sqlite }, sql) {
    account.sql.push(sql);
    if (/^\s*SELECT/.test(sql)) return sqlite.prepare(sql).all();
    sqlite.exec(sql);
    if (/INSERT INTO "?d1_migrations/.test(sql)) account.changes.push("migrate");
    return [];
  }

  async function upload(body, name) {
    const { bindings, observability, migrations } = JSON.parse((await body.formData()).get("metadata"));
    const secrets = { ...account.worker?.secrets };
    for (const { type, name, text } of bindings) if (type === "secret_text") secrets[name] = text;
    const inherit = (binding) =>
      binding.type === "inherit" ? worker().bindings.find(({ name }) => name === binding.name) : binding;
    const migrationTag = migrations.new_tag;
    account.worker = { name, bindings: bindings.map(inherit), secrets, observability, migrationTag };
    account.changes.push("upload");
    return { id: randomUUID(), deployment_id: randomUUID(), startup_time_ms: 1 };
  }

  return {
    "GET /d1/database": () => account.databases,
    "POST /d1/database": async (body) => {
      account.databases.push({
        ...(await body.json()),
        uuid: randomUUID(),
        sqlite: new DatabaseSync(":memory:"),
      });
      account.changes.push("create database");
      return account.databases.at(-1);
    },
    "GET /d1/database/([^/]+)": (_, name) => database(name),
    "POST /d1/database/([^/]+)/query": async (body, id) => [
      { success: true, meta: { duration: 0 }, results: query(database(id), (await body.json()).sql) },
    ],
    "GET /storage/kv/namespaces": () => account.namespaces,
    "POST /storage/kv/namespaces": async (body) => {
      const { title } = await body.json();
      if (account.namespaces.some((namespace) => namespace.title === title)) {
        throw refusal(400, 10014, "A namespace with this account ID and title already exists.");
      }
      account.namespaces.push({ title, id: randomUUID() });
      account.changes.push("create namespace");
      return account.namespaces.at(-1);
    },
    "GET /workers/services/[^/]+": () =>
      worker() && { default_environment: { script: { tag: "tag", last_deployed_from: "wrangler" } } },
    "GET /workers/scripts": () => (account.worker ? [{ id: "burgee" }] : []),
    "GET /workers/scripts/[^/]+/secrets": () => Object.keys(worker().secrets).map((name) => ({ name })),
    "GET /workers/scripts/[^/]+/settings": () => ({
      bindings: worker().bindings.map((binding) => ({ ...binding, id: binding.database_id })),
    }),
    "GET /workers/scripts/[^/]+/deployments": () =>
      worker() && { deployments: [{ versions: [{ version_id: "live", percentage: 100 }] }] },
    "GET /workers/scripts/[^/]+/versions/live": () => ({
      resources: { script_runtime: { migration_tag: worker().migrationTag } },
    }),
    "POST /workers/scripts/[^/]+/assets-upload-session": () => ({ jwt: "uploaded", buckets: [] }),
    "PUT /workers/scripts/([^/]+)": upload,
    "PUT /workers/scripts/[^/]+/schedules": async (body) => ({
      schedules: (account.crons = await body.json()),
    }),
    "GET /workers/workers/[^/]+": () => ({ subdomain: { enabled: true, previews_enabled: true } }),
    "GET /workers/subdomain": () => ({ subdomain: "example" }),
    "(?:GET|POST) /workers/scripts/[^/]+/subdomain": () => ({ enabled: true, previews_enabled: true }),
  };
}

export async function startCloudflare() {
  const account = { databases: [], namespaces: [], changes: [], sql: [], healthChecks: 0 };

  async function answer(request) {
    const { pathname, searchParams } = new URL(request.url, account.url);
    const call = `${request.method} ${pathname.replace(/^\/accounts\/[^/]+/, "")}`;
    const body = new Response(await buffer(request), { headers: request.headers });
    if (account.refuse?.test(call)) throw refusal(400, 1000, `Refused ${call}`);
    // Every list fits on its first page.
    if (Number(searchParams.get("page")) > 1) return [];
    // Like a new address, this one does not answer at first.
    if (call === "GET /health" && ++account.healthChecks > 1) return {};
    for (const [pattern, handler] of Object.entries(routes(account))) {
      const match = new RegExp(`^${pattern}$`).exec(call);
      if (match) return handler(body, match[1]);
    }
    throw refusal(404, 7003, `No route for ${call}`);
  }

  const server = http.createServer(async (request, response) => {
    response.setHeader("content-type", "application/json");
    try {
      response.end(
        JSON.stringify({ success: true, errors: [], messages: [], result: await answer(request) }),
      );
    } catch ({ status = 400, code = 7500, message }) {
      response.writeHead(status).end(JSON.stringify({ success: false, errors: [{ code, message }] }));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(account, {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close(),
  });
}

/** Points wrangler at the stand-in, and keeps its files in `home`. */
export const wranglerVariables = (account, home) => ({
  CLOUDFLARE_API_BASE_URL: account.url,
  CLOUDFLARE_API_TOKEN: "a-token-for-the-stand-in",
  CLOUDFLARE_ACCOUNT_ID: "account",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  // The banner looks for a newer wrangler.
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_CACHE_DIR: home,
  XDG_CONFIG_HOME: home,
});
