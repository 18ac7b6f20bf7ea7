import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createProject, ok } from "../support/index.js";
import { at, burgee, inBrowser, open, sees } from "./browser.js";

async function applyFlags({ id }, flags) {
  const url = `/api/v1/projects/${id}/export`;
  ok(await burgee.root.put(url, { ...ok(await burgee.root.get(url)), flags }));
}

inBrowser("a flag's history", () => {
  it("leaves out what the same change did to a flag with a longer key", async (t) => {
    const project = await createProject(burgee);
    await applyFlags(
      project,
      ["cart", "cart-v2"].map((key) => ({ key, type: "boolean" })),
    );
    const page = await open(t, at(project, "flags", "cart", "history"));
    await sees(page.locator(".entries"), /Added .* cart\b/);
    assert.doesNotMatch(await page.locator(".entries").innerText(), /cart-v2/);
  });

  it("says that a change too large to list may have changed it too", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "flag-0" });
    const environments = { production: { defaultValue: true } };
    await applyFlags(
      project,
      Array.from({ length: 30 }, (_, n) => ({ key: `flag-${n}`, type: "boolean", environments })),
    );
    const page = await open(t, at(project, "flags", "flag-0", "history"));
    await sees(page, /Too large to list here, .*: v3\./);
  });
});
