import assert from "node:assert/strict";
import { it } from "node:test";
import { onceCounted } from "../analytics/support.js";
import { createFlag, createProject, evaluate, ok, setState } from "../support/index.js";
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
  paste,
  rule,
  save,
  sees,
  stored,
} from "./browser.js";

const FOR_PRO = { if: { field: "plan", $equals: "pro" }, value: true };

inBrowser("one person's values", () => {
  it("explains every shape of context as the API serves it", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f", rules: [FOR_PRO] });
    const nested = { key: "zz", attributes: { plan: "pro" } };
    assert.equal((await evaluate(burgee, project.env, "f", nested)).value, true);
    const page = await open(t, at(project, "flags", "f", "explain"));

    const results = {
      [JSON.stringify(nested)]: "zz gets true",
      "bare-key": "bare-key gets false",
      '{"targetingKey": "flat", "plan": "pro"}': "flat gets true",
      [JSON.stringify({ flag_key: "f", context: nested })]: "zz gets true",
    };
    for (const [text, result] of Object.entries(results)) {
      await field(page, "Context").fill(text);
      await button(page, "Explain").click();
      await sees(field(page, "Result"), result);
    }
    await field(page, "Key").fill("");
    await paste(field(page, "Key"), '{"key": "pasted", "attributes": {"plan": "team"}}');
    assert.deepEqual(
      [await field(page, "Key").inputValue(), await field(page, "plan").inputValue()],
      ["pasted", "team"],
    );
  });

  it("offers a form with what the rules, segments and prerequisites read, in their types", async (t) => {
    const project = await createProject(burgee);
    const rules = [{ if: { field: "company.seats", $gte: 10 } }];
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "big", rules }));
    await createFlag(burgee, project, {
      key: "first",
      rules: [{ if: { field: "beta", $equals: true }, value: true }],
    });
    await createFlag(burgee, project, { key: "unrelated", rules: [FOR_PRO] });
    await createFlag(burgee, project, { key: "f" });
    await setState(burgee, project.env, "f", {
      rules: [{ if: { $segment: "big" }, value: true }],
      defaultValue: false,
      prerequisites: [{ key: "first" }],
    });
    const page = await open(t, at(project, "flags", "f", "explain"));
    await field(page, "Key").fill("ada");
    await field(page, "company.seats").fill("12");
    await field(page, "beta").fill("true");
    assert.equal(await field(page, "plan").count(), 0);
    await button(page, "Explain").click();
    await sees(field(page, "Result"), "ada gets true");
  });

  it("looks up every flag's value and reason for a person, and counts none of them", async (t) => {
    const project = await createProject(burgee);
    const { id } = await createFlag(burgee, project, { key: "paid", rules: [FOR_PRO] });
    await createFlag(burgee, project, { key: "killed", defaultValue: true });
    await setState(burgee, project.env, "killed", { rules: [], defaultValue: true, enabled: false });
    const page = await open(t, at(project, "lookup"));
    await field(page, "Key").fill("ada");
    await field(page, "plan").fill("pro");
    await button(page, "Look up").click();
    await page.getByRole("row", { name: "killed false Switched off" }).waitFor();
    await link(page.getByRole("row", { name: "paid true" }), "A rule matched (rule 1)").click();
    await sees(field(page, "Result"), "ada gets true");

    await evaluate(burgee, project.env, "paid");
    await onceCounted(burgee, async () => {
      assert.deepEqual(ok(await burgee.root.get(`/api/v1/flags/${id}/analytics`)).data.by_value, {
        false: 1,
      });
    });
  });

  it("targets people by key in one step, and moves a person between values", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f", rules: [FOR_PRO] });
    const page = await open(t, at(project, "flags", "f"));
    await button(page, "Target a person").click();
    await field(dialog(page), "Key").fill("ada, 007");
    await confirm(page, "Save to production");

    await link(page, "Explain").click();
    await field(page, "Key").fill("007");
    await button(page, "Explain").click();
    await sees(field(page, "Result"), "007 gets true");
    await button(page, "Target this person").click();
    await field(dialog(page), "Value").selectOption("false");
    await confirm(page, "Save to production");
    await sees(field(page, "Result"), "007 gets false");
    const { rules } = await stored(project.env, "flags/f");
    assert.deepEqual(
      rules.map((one) => [one.if.$in, one.value]),
      [
        [["007"], false],
        [["ada"], true],
        [undefined, true],
      ],
    );
  });

  it("adds a person to a draft without saving the draft", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f", rules: [FOR_PRO] });
    const page = await open(t, at(project, "flags", "f"));
    await field(rule(page, 1), "Description").fill("Unsaved");
    await button(page, "Target a person").click();
    await field(dialog(page), "Key").fill("ada");
    await confirm(page, "Add to my unsaved changes");
    assert.deepEqual((await stored(project.env, "flags/f")).rules, [FOR_PRO]);
    await save(page);
    const { rules } = await stored(project.env, "flags/f");
    assert.deepEqual(
      rules.map(({ description }) => description),
      ["Individual people", "Unsaved"],
    );
  });
});
