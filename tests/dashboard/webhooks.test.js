import assert from "node:assert/strict";
import { it } from "node:test";
import {
  createFlag,
  createHook,
  createMember,
  createProject,
  drained,
  includes,
  isSignedWith,
  ok,
  SECRET_PATH,
  show,
  startReceiver,
  subjectsOf,
  v1,
} from "../webhooks/support.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, link, open, sees } from "./browser.js";

inBrowser("webhooks", () => {
  it("sets one up, sends a test, and sends a failed delivery again", async (t) => {
    const project = await createProject(burgee);
    const receiver = await startReceiver(t);
    const page = await open(t, at(project, "flags"));
    await link(page, "Webhooks").click();
    await button(page, "New webhook").click();
    await field(dialog(page), "Format").selectOption("Signed JSON");
    await field(dialog(page), "Address").fill(receiver.url.replace("http", "ftp"));
    await field(dialog(page), "Environment").selectOption("production");
    await field(dialog(page), "Events").selectOption("Only some");
    await field(dialog(page), "Bypassed reviews").check();
    await button(dialog(page), "Create webhook").click();
    await sees(dialog(page), "must begin with https://");
    await field(dialog(page), "Address").fill(receiver.url);
    await button(dialog(page), "Create webhook").click();
    const secret = await dialog(page).getByText("whsec_").innerText();
    await confirm(page, "Done");
    await sees(page, "Signed JSON. Bypassed reviews, in production.");

    receiver.answer = 500;
    await button(page, "Send a test").click();
    await sees(page, "Not delivered. It answered 500.");
    receiver.answer = 200;
    await button(page, "Send again").click();
    await sees(page.getByRole("row", { name: "Webhook test" }), /Delivered\s*2 attempts/);
    assert.ok(isSignedWith(secret, receiver.attempts[1]));
    assert.ok(!(await page.content()).includes(SECRET_PATH));

    await button(page, "New secret").click();
    await button(dialog(page), "Replace it").click();
    assert.notEqual(await dialog(page).getByText("whsec_").innerText(), secret);
    await confirm(page, "Done");
    await sees(page, "The old secret also signs until");
    await button(page, "Delete").click();
    await confirm(page, "Delete");
    await sees(page, "No webhooks yet");
  });

  it("shows what holds events up, skips it, and keeps a filter that the form does not offer", async (t) => {
    const project = await createProject(burgee);
    const hook = await createHook(t, burgee, project, { events: ["flag.created"] });
    hook.receiver.answer = (response) => response.writeHead(429, { "Retry-After": "600" }).end();
    const page = await open(t, at(project, "webhooks", hook.id));
    for (const key of ["stuck", "behind"]) await createFlag(burgee, project, { key });
    await sees(page, "with 2 events waiting. It answered 429.");
    hook.receiver.answer = 200;
    await button(page, "Skip").click();
    await confirm(page, "Skip it");
    assert.deepEqual(subjectsOf(await drained(burgee, hook)), ["behind"]);

    await button(page, "Edit").click();
    await field(dialog(page), "Segments").check();
    await field(dialog(page), "Name").fill("#releases");
    await confirm(page, "Save");
    await button(page, "Pause").click();
    await confirm(page, "Pause");
    includes(await show(burgee, hook), {
      name: "#releases",
      events: ["segment", "flag.created"],
      enabled: false,
    });
  });

  it("is offered to a project's admins, and not to its editors", async (t) => {
    const project = await createProject(burgee);
    const { id, token } = await createMember(burgee, project.workspace, "editor");
    const page = await open(t, at(project, "webhooks"), { token });
    await sees(page, "Your role does not reach this screen");
    assert.equal(await link(page, "Webhooks").count(), 0);

    const grants = [{ projectId: project.id, role: "admin" }];
    ok(await v1(burgee.root).patch(`/workspaces/${project.workspace.id}/members/${id}`, { grants }));
    await page.reload();
    await sees(page, "No webhooks yet");
    await link(page, "Webhooks").waitFor();
  });
});
