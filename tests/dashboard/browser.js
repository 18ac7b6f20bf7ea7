// The dashboard in Chromium, against the real Worker. Inside `inBrowser`, a test opens a signed-in page:
//
//   const page = await open(t, at(project, "flags"), { token: editor.token });
//
// The test fails if the page throws, breaks the Content-Security-Policy, or asks another host for anything.

import assert from "node:assert/strict";
import { after, before, describe } from "node:test";
import { chromium } from "playwright-core";
import { findChromium, IS_CI } from "../../scripts/lib/chromium.js";
import { ADMIN_TOKEN, ok, startBurgee } from "../support/index.js";

export let burgee;
let browser;

/** A suite with a Burgee and a browser of its own. Write one in each file. `vars` are the Worker's. */
export function inBrowser(name, tests, vars) {
  const skip = !findChromium() && !IS_CI && "No Chromium was found. Install it, or set CHROMIUM to its path.";
  describe(`the dashboard: ${name}`, { skip }, () => {
    before(async () => {
      assert.ok(findChromium(), "In CI the browser tests must run, and no Chromium was found.");
      burgee = await startBurgee({ faults: true, vars });
      browser = await chromium.launch({ executablePath: findChromium() });
    });
    after(async () => {
      await browser?.close();
      await burgee?.dispose();
    });
    tests();
  });
}

export const at = (project, ...rest) =>
  `/projects/${[project.id, project.env.key, ...rest].map(encodeURIComponent).join("/")}`;

/** With `token: null`, nobody is signed in. The page may leave for `otherOrigin`. Other options are Playwright's. */
export async function open(t, path, { token = ADMIN_TOKEN, otherOrigin, ...options } = {}) {
  const context = await browser.newContext({ baseURL: burgee.url, reducedMotion: "reduce", ...options });
  const faults = [];
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  context.setDefaultTimeout(30_000);
  if (token) {
    const response = await context.request.post("/api/v1/sessions", {
      data: { token },
      headers: { origin: burgee.url },
    });
    assert.ok(response.ok(), await response.text());
  }

  const page = await context.newPage();
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    "request",
    (request) =>
      [burgee.url, otherOrigin].includes(new URL(request.url()).origin) || faults.push(request.url()),
  );
  await page.goto(path);
  return page;
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const field = (scope, label) => scope.getByLabel(label, { exact: true });
export const dialog = (page) => page.getByRole("dialog");
export const rule = (page, number) => page.getByRole("listitem", { name: `Rule ${number}`, exact: true });
export const sees = (scope, text) => scope.getByText(text).first().waitFor();

/** Presses the open dialog's button, and waits for the dialog to close. */
export async function confirm(page, name) {
  await button(dialog(page), name).click();
  await dialog(page).waitFor({ state: "detached" });
}

export async function takeSecret(page) {
  const secret = await page.getByRole("figure", { name: "the secret" }).innerText();
  await confirm(page, "Done");
  return secret.trim();
}

export async function save(page) {
  await button(page, "Review and save").click();
  await confirm(page, "Save to production");
}

/** Pastes through the browser's own clipboard, so that the box gets what a real paste gives it. */
export async function paste(box, text) {
  await box.page().context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await box.focus();
  await box.evaluate((_, copied) => navigator.clipboard.writeText(copied), text);
  await box.press("ControlOrMeta+V");
}

export const hasFocus = (element) => element.and(element.page().locator(":focus")).waitFor();

/** What an input offers as it is typed in. */
export const suggestions = (input) =>
  input.evaluate(({ list }) => [...list.options].map(({ value }) => value));

export const stored = async (env, path) => ok(await burgee.root.get(`/api/v1/envs/${env.id}/${path}`));
