import assert from "node:assert/strict";
import { it } from "node:test";
import { ADMIN_TOKEN, createFlag, createMember, createProject, ok } from "../support/index.js";
import {
  at,
  burgee,
  button,
  confirm,
  dialog,
  field,
  inBrowser,
  link,
  open,
  rule,
  sees,
  takeSecret,
} from "./browser.js";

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

  it("invites with a link that works once, and that the admin's own browser does not use up", async (t) => {
    const project = await createProject(burgee);
    const admin = await open(t, `/workspaces/${project.workspace.id}/members`);
    await button(admin, "Add member").click();
    await field(admin, "Email address").fill("ada@example.com");
    await button(dialog(admin), "Add member").click();
    const invitation = await takeSecret(admin);
    await admin.goto(invitation);
    await sees(admin, "already signed in");

    const page = await open(t, invitation, { token: null });
    await sees(page.getByRole("banner"), "ada@example.com");
    assert.ok(!page.url().includes("#"));
    await button(admin, "Use the link").click();
    await sees(admin.getByRole("alert"), "This link has been used");
  });

  it("lets a member sign a phone and the command line in, and end each", async (t) => {
    const project = await createProject(burgee);
    const { token, email } = await createMember(burgee, project.workspace, "viewer");
    const page = await open(t, "/sign-ins", { token });
    await button(page, "Link for another device").click();
    const userAgent = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_4 like Mac OS X) Version/18.4 Safari/604.1";
    const phone = await open(t, await takeSecret(page), { token: null, userAgent });
    await sees(phone.getByRole("banner"), email);
    await button(page, "Token for the command line").click();
    const terminal = burgee.as(await takeSecret(page));
    assert.equal(ok(await terminal.get("/api/v1/me")).email, email);

    for (const name of ["Safari on iPhone", "The command line"]) {
      await button(page.getByRole("row", { name }), "End").click();
      await confirm(page, "End sign-in");
    }
    assert.equal((await terminal.get("/api/v1/me")).status, 401);
    await phone.reload();
    await field(phone, "Token").waitFor();
  });
});
