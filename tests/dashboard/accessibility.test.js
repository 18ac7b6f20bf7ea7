import assert from "node:assert/strict";
import { before, it } from "node:test";
import axe from "axe-core";
import { at, burgee, button, field, inBrowser, open, sees, stored } from "./browser.js";
import { createShop, screens, settle } from "./shop.js";

async function violations(page, screen) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const results = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  return results.violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${screen}: ${id} at ${nodes[0].html}`);
}

const overflows = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);

const LOOKS = {
  "wide and light": { colorScheme: "light", viewport: { width: 1280, height: 800 } },
  "narrow and dark": { colorScheme: "dark", viewport: { width: 375, height: 740 } },
};

inBrowser("accessibility", () => {
  let shop;
  before(async () => {
    shop = await createShop(burgee);
  });

  for (const [look, options] of Object.entries(LOOKS)) {
    it(`has nothing serious, and nothing wider than the window, on any screen: ${look}`, async (t) => {
      const page = await open(t, "/", options);
      const found = [];
      for (const [screen, path] of Object.entries(screens(shop))) {
        await page.goto(path);
        await settle(page);
        found.push(...(await violations(page, screen)));
        if (await overflows(page)) found.push(`${screen}: wider than the window`);
      }

      await page.goto(at(shop, "flags", "new-checkout"));
      await button(page, "JSON").click();
      await field(page, "Percentage").fill("60");
      found.push(...(await violations(page, "draft")));
      await button(page, "Review and save").click();
      await sees(page, "would get another value");
      found.push(...(await violations(page, "review")));

      const signIn = await open(t, "/", { ...options, token: null });
      await settle(signIn);
      found.push(...(await violations(signIn, "sign in")));
      assert.deepEqual(found, []);
    });
  }

  it("lets a switch be flipped by keyboard, and gives the focus back", async (t) => {
    const page = await open(t, at(shop, "flags", "card-payments"));
    await field(page, "production switch").press("Space");
    await sees(page, "Turn on in production?");
    const confirmation = button(page, "Turn on").and(page.locator(":focus"));
    for (let presses = 0; presses < 3 && (await confirmation.count()) === 0; presses++)
      await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await field(page, "production switch").and(page.locator(":focus")).waitFor();
    assert.equal((await stored(shop.env, "flags/card-payments")).enabled, true);
  });
});
