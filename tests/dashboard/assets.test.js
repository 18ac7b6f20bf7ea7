import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startBurgee } from "../support/index.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

const get = (path) => fetch(burgee.url + path, { headers: { accept: "text/html" } });

test("every address outside the API gets the page, under a strict policy", async () => {
  for (const path of ["/", "/projects/some-id/production/flags/payments.v2"]) {
    const response = await get(path);
    assert.equal(response.status, 200);
    assert.match(await response.text(), /<div id="root">/);
    const policy = response.headers.get("content-security-policy");
    assert.match(policy, /default-src 'none'.*frame-ancestors 'none'/);
    assert.doesNotMatch(policy, /unsafe|\*|https?:|data:/);
    assert.equal(response.headers.get("x-content-type-options"), "nosniff");
  }
});

test("a script that a deploy removed is not cached, since the page answers in its place", async () => {
  const response = await get("/assets/index-removed.js");
  await response.arrayBuffer();
  assert.match(response.headers.get("cache-control"), /max-age=0/);
});

test("the API's paths reach the Worker, with or without a trailing slash", async () => {
  for (const path of [
    "/api",
    "/api/v1/me",
    "/api/nothing",
    "/v1",
    "/v1/evaluate",
    "/ofrep",
    "/ofrep/v1",
    "/health",
    "/openapi.json",
  ]) {
    for (const address of [path, `${path}/`]) {
      const response = await get(address);
      await response.arrayBuffer();
      assert.match(response.headers.get("content-type"), /json/, address);
    }
  }
});
