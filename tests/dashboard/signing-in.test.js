import assert from "node:assert/strict";
import { it } from "node:test";
import { ADMIN_TOKEN, createFlag, createMember, createProject, ok } from "../support/index.js";
import { at, burgee, button, field, inBrowser, link, open, rule, sees } from "./browser.js";

async function signIn(page, token) {
  await field(page, "Token").fill(token);
  await button(page, "Sign in").click();
}

inBrowser("signing in", () => {
  it("leads from an empty instance to a snippet whose key works", async (t) => {
    const page = await open(t, "/", { token: null });
    await signIn(page, "not-the-token-of-anybody");
    await page.getByRole("alert").waitFor();
    await signIn(page, ` ${ADMIN_TOKEN} `);

    for (const [noun, name] of Object.entries({
      workspace: "Acme",
      project: "Web shop",
      environment: "Live",
    })) {
      await button(page, `Create ${noun}`).waitFor();
      await field(page, "Name").fill(name);
      await button(page, `Create ${noun}`).click();
    }
    const snippet = await page.getByRole("figure").innerText();
    const [, url, key, body] = /curl (\S+).*X-API-Key: (\S+)'.*-d '(.*)'/s.exec(snippet);
    assert.deepEqual(ok(await burgee.as(key).post(url.replace(burgee.url, ""), body)), {});

    await link(page, "Go to flags").click();
    await sees(page, "No flags yet");
    await button(page, "Sign out").click();
    await field(page, "Token").waitFor();
  });

  it("opens a shared address after signing in, and keeps a draft when the session ends", async (t) => {
    const project = await createProject(burgee);
    const editor = await createMember(burgee, project.workspace, "editor");
    const key = "größe?50%25#v2.js";
    await createFlag(burgee, project, { key, rules: [{ value: true }] });

    const page = await open(t, at(project, "flags", key), { token: null });
    await signIn(page, editor.token);
    await field(rule(page, 1), "Description").fill("Unsaved words");
    await page.context().clearCookies();
    await createFlag(burgee, project);
    await sees(page, "Your session has ended");
    await signIn(page, editor.token);
    await button(page, "Review and save").waitFor();
    assert.equal(await field(rule(page, 1), "Description").inputValue(), "Unsaved words");
  });
});
