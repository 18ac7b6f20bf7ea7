import assert from "node:assert/strict";
import { before, it } from "node:test";
import axe from "axe-core";
import { at, burgee, button, field, inBrowser, open, sees, stored } from "./browser.js";
import { createShop, screens, settle, STATES, visit } from "./shop.js";

async function violations(page, screen) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const results = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  return results.violations.map(({ id, nodes }) => `${screen}: ${id} at ${nodes[0].html}`);
}

/** Controls that show neither a word nor a tooltip. */
const bareIcons = (page) =>
  page
    .locator('button:visible, a:visible, [role="img"]:visible')
    .evaluateAll((elements) =>
      elements
        .filter(
          (one) =>
            !one.textContent.trim() && !one.title && !one.matches("[data-headlessui-focus-guard], .chart"),
        )
        .map((one) => one.outerHTML),
    );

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
    it(`gives axe nothing to find, and fits the window, on every screen and dialog: ${look}`, async (t) => {
      const page = await open(t, "/", options);
      const found = [];
      const paths = screens(shop);
      const visits = {
        ...Object.fromEntries(Object.keys(paths).map((screen) => [screen, [screen]])),
        ...STATES,
      };
      for (const [name, [screen, ...steps]] of Object.entries(visits)) {
        await visit(page, paths[screen], steps);
        found.push(...(await violations(page, name)));
        found.push(...(await bareIcons(page)).map((html) => `${name}: no word or tooltip at ${html}`));
        if (await overflows(page)) found.push(`${name}: wider than the window`);
      }

      const signIn = await open(t, "/", { ...options, token: null });
      await settle(signIn);
      found.push(...(await violations(signIn, "sign in")));
      assert.deepEqual(found, []);
    });
  }

  it("lets a switch be flipped by keyboard, and gives the focus back", async (t) => {
    const page = await open(t, at(shop, "flags", "card-payments"));
    await field(page, "production switch").press("Space");
    await sees(page, "Turn on Card payments in production?");
    await sees(page, "What changes");
    const confirmation = button(page, "Turn on").and(page.locator(":focus"));
    for (let presses = 0; presses < 7 && (await confirmation.count()) === 0; presses++)
      await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await field(page, "production switch").and(page.locator(":focus")).waitFor();
    assert.equal((await stored(shop.env, "flags/card-payments")).enabled, true);
  });
});
