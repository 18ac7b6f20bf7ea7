// Sends each route's valid request with one part garbled, for the seconds given. This reaches what no schema
// describes: encodings, broken JSON, escapes in addresses, and headers. Every answer must be below 500, and as
// openapi.json says.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createClient } from "../../tests/support/index.js";
import { damaged, jsonOf, savedForms, textOf } from "../inputs.ts";
import { type Request, withInstance } from "./instance.ts";

interface Sent {
  path: string;
  query: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

const HEADERS = [
  "If-Match",
  "If-None-Match",
  "Last-Event-ID",
  "Idempotency-Key",
  "Cookie",
  "Origin",
  "X-API-Key",
  "Content-Type",
  "User-Agent",
];
const PARAMETERS = [
  "dryRun",
  "propose",
  "applyAt",
  "comment",
  "min_version",
  "limit",
  "before",
  "since",
  "key",
  "days",
  "environment",
  "returnTo",
  "flagConfigEtag",
  "token",
  "api_key",
];

const noise = textOf(
  "$serde_json::private::RawValue",
  "[".repeat(130),
  "%",
  "%00",
  "%ff",
  "%2F",
  "+",
  "=",
  "W/",
  "*",
  ";",
  ".",
  "-",
  "2027-04-01T09:00:00Z",
  "9999-12-31T23:59:60Z",
);
const word = noise.chain((text) => fc.constantFrom(text, text.slice(0, 1), text.slice(0, 20)));
const inHeader = (text: string) => text.replaceAll(/[^ -~\u0080-\u00ff]/g, "");
const inAddress = (text: string) => text.toWellFormed().replaceAll(/[^\w%+=.*;-]/gu, encodeURIComponent);

/** The body with one value, at any depth, replaced by other JSON. */
function withValueReplaced(body: unknown, place: number, json: string) {
  const MARK = "the replaced value";
  let count = 0;
  JSON.stringify(body, (_, value) => ((count += 1), value));
  let left = place % count;
  return JSON.stringify(body, (_, value) => (left-- === 0 ? MARK : value)).replace(`"${MARK}"`, () => json);
}

function asSent({ template, parameters, query, headers, body }: Request): Sent {
  const path = template.replaceAll(/\{(\w+)}/g, (_, name) => parameters[name]);
  return { path, query: String(new URLSearchParams(query)), headers, body: JSON.stringify(body) };
}

function garblings(request: Request): fc.Arbitrary<Sent> {
  const sent = asSent(request);
  const withHeader = (name: string, text: string) => ({
    headers: { ...sent.headers, [name]: inHeader(text) },
  });
  const parts: fc.Arbitrary<Partial<Sent>>[] = [
    fc.tuple(fc.constantFrom(...HEADERS), word).map(([name, text]) => withHeader(name, text)),
    fc
      .tuple(fc.constantFrom(...PARAMETERS), word)
      .map(([name, text]) => ({ query: `${sent.query}&${name}=${inAddress(text)}` })),
    ...Object.entries(sent.headers).map(([name, value]) =>
      damaged(fc.constant(value)).map((text) => withHeader(name, text)),
    ),
    ...Object.keys(request.parameters)
      .slice(-1)
      .map((name) =>
        word.map((text) =>
          asSent({ ...request, parameters: { ...request.parameters, [name]: `x${inAddress(text)}` } }),
        ),
      ),
  ];
  const withOtherPart = fc.oneof(...parts).map((part) => ({ ...sent, ...part }));
  if (typeof sent.body === "string") {
    const replaced = fc
      .tuple(fc.nat(), jsonOf(word))
      .map(([place, json]) => withValueReplaced(request.body, place, json));
    const encoded = fc
      .tuple(replaced, fc.nat(3), fc.uint8Array({ maxLength: 1 }))
      .map(([text, form, tail]) => Buffer.concat([savedForms(text)[form], tail]));
    const bodies = [replaced, replaced, replaced, encoded, damaged(fc.constant(sent.body), noise)];
    const withBody = fc.oneof(...bodies).map((body) => ({ ...sent, body }));
    return fc.oneof({ arbitrary: withBody, weight: 2 }, withOtherPart);
  }
  return withOtherPart;
}

async function send(url: string, method: string, { path, query, headers, body }: Sent) {
  const answer = await createClient(url, undefined).request(method, `${path}?${query}`, body, {
    headers,
  } as never);
  assert.ok(answer.status < 500, `It answered ${answer.status}: ${answer.text}`);
  return answer;
}

/** Only a body in UTF-8 can take the fast path, so this holds that against the general one. */
async function assertSameInUtf16(url: string, { method, template }: Request, sent: Sent, expected: string) {
  if (
    !/^(\/ofrep)?\/v1\/evaluate/.test(template) ||
    typeof sent.body !== "string" ||
    !sent.body.startsWith('{"')
  )
    return;
  // To these routes, application/json promises UTF-8.
  const headers = { ...sent.headers, "Content-Type": "text/plain" };
  const body = savedForms(sent.body.toWellFormed())[2];
  assert.equal((await send(url, method, { ...sent, headers, body })).text, expected);
}

await withInstance(async (url, requests) => {
  const routes = requests.map((request) => ({ request, arbitrary: garblings(request), successes: 0 }));
  const statuses: Record<number, number> = {};
  const endsAt = Date.now() + 1000 * Number(process.argv[2]);
  while (Date.now() < endsAt) {
    for (const route of routes) {
      const { request, arbitrary } = route;
      // The SDKs' routes parse the most by hand, and answer soonest.
      for (const sent of fc.sample(arbitrary, /^(\/ofrep)?\/v1\//.test(request.template) ? 20 : 2)) {
        try {
          const { status, text } = await send(url, request.method, sent);
          statuses[status] = (statuses[status] ?? 0) + 1;
          if (status < 400) route.successes += 1;
          await assertSameInUtf16(url, request, sent, text);
        } catch (error) {
          console.log(`FAILED ${request.method} ${request.template}`, sent, String(error));
          process.exitCode = 1;
        }
      }
    }
  }
  console.log("Answers by status:", statuses);
  const refused = routes.filter(({ successes }) => successes === 0);
  console.log(
    "Routes that refused every request:",
    refused.map(({ request }) => `${request.method} ${request.template}`),
  );
});
