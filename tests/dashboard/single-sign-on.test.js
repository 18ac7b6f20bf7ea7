import assert from "node:assert/strict";
import { after, before, it } from "node:test";
import { createFlag, createMember, createProject, ok } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, link, open, sees } from "./browser.js";
import { startIdentityProvider } from "./identity-provider.js";

const provider = await startIdentityProvider();
after(provider.close);

const pathOf = ({ workspace }, ...rest) => ["/workspaces", workspace.id, ...rest].join("/");
const add = async (project, email, role) =>
  ok(await burgee.root.post(`/api/v1${pathOf(project, "members")}`, { email, role }));

async function logIn(page, email) {
  await link(page, "Continue with single sign-on").click();
  await field(page, "Address").fill(email);
  await button(page, "Log in").click();
}

async function signIn(t, path, email) {
  const page = await open(t, path, { token: null, otherOrigin: provider.url });
  await logIn(page, email);
  return page;
}

const isSignedInAs = (page, email) => sees(page.getByRole("banner"), email);

inBrowser(
  "single sign-on",
  () => {
    before(() => provider.admit(burgee.url));

    it("lands on the page that was asked for, and refuses the same answer a second time", async (t) => {
      const project = await createProject(burgee);
      const { email } = await createMember(burgee, project.workspace, "editor");
      const key = "größe?50%25#v2.js";
      await createFlag(burgee, project, { key });
      const path = `${at(project, "flags", key, "history")}?from=a%20chat`;

      const page = await open(t, path, { token: null, otherOrigin: provider.url });
      const callback = page.waitForRequest(/oidc\/callback\?/);
      await logIn(page, email);
      await isSignedInAs(page, email);
      assert.equal(page.url(), burgee.url + path);
      await sees(page, /^Live$/);

      await button(page, "Sign out").click();
      await link(page, "Continue with single sign-on").waitFor();
      await page.goto((await callback).url());
      await sees(page.getByRole("alert"), "The sign-in was refused");
    });

    it("tells a stranger whom to ask, refuses an unverified address, and offers another account", async (t) => {
      const project = await createProject(burgee);
      await add(project, "olga@one.example", "owner");
      await add(project, "unverified@one.example", "editor");

      const page = await signIn(t, at(project, "segments"), "<b>new</b>@one.example");
      await sees(page.getByRole("alert"), /^<b>new<.b>@one.example is not a member.*Ask olga@one.example/);
      await logIn(page, "unverified@one.example");
      await sees(page.getByRole("alert"), "no verified email address");
      await logIn(page, "olga@one.example");
      await isSignedInAs(page, "olga@one.example");
      assert.equal(page.url(), burgee.url + at(project, "segments"));
    });

    it("lets a domain join, and switches workspace from the sidebar or at another's address", async (t) => {
      const [home, other] = [await createProject(burgee), await createProject(burgee)];
      await add(home, "ada@two.example", "editor");
      const admin = await open(t, pathOf(other, "settings"));
      await button(admin, "Who may join").click();
      await field(admin, "Email domain").fill("two.example");
      await confirm(admin, "Save");

      const page = await signIn(t, "/", "ada@two.example");
      await page.waitForURL(burgee.url + at(home, "flags"));
      await link(page, "Switch workspace").click();
      await button(page, `Join ${other.workspace.name} as a viewer`).click();
      await page.waitForURL(burgee.url + at(other, "flags"));

      await page.goto(at(home, "segments"));
      await button(page, `Switch to ${home.workspace.name}`).click();
      await isSignedInAs(page, "editor");
      assert.equal(page.url(), burgee.url + at(home, "segments"));
    });

    it("lets an owner require it, which signs a token out and leaves no link to hand over", async (t) => {
      const project = await createProject(burgee);
      await add(project, "olga@three.example", "owner");
      const editor = await add(project, "ed@three.example", "editor");
      const byToken = await open(t, at(project, "flags"), { token: editor.token, otherOrigin: provider.url });
      await isSignedInAs(byToken, editor.email);

      const page = await signIn(t, pathOf(project, "settings"), "olga@three.example");
      await button(page, "Require single sign-on").click();
      await sees(dialog(page), "Not yet signed in with single sign-on: ed@three.example.");
      await confirm(page, "Require it");

      await byToken.reload();
      await field(byToken, "Or use a token").fill(editor.token);
      await button(byToken, "Sign in").click();
      await sees(byToken.getByRole("alert"), "requires single sign-on");
      await logIn(byToken, editor.email);
      await isSignedInAs(byToken, editor.email);

      await link(page, "Members").click();
      await button(page, "Add member").click();
      await field(page, "Email address").fill("new@three.example");
      await button(dialog(page), "Add member").click();
      await sees(page, "Ask them to sign in here with single sign-on");
      await confirm(page, "Done");
      assert.equal(await page.getByRole("button", { name: /New (link|token)/ }).count(), 0);

      await button(page.getByRole("row", { name: editor.email }), "Unlink").click();
      await confirm(page, "Unlink");
      await sees(page.getByRole("row", { name: editor.email }), "No account yet");
    });
  },
  provider.vars,
);
