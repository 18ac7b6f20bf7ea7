import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

test("storage shows the database's size, and tries, sets and lifts a retention", async (t) => {
  const { cli } = await setUp(t, burgee);
  assert.match(await cli.ok("storage"), /^The database takes 0\.\d MB.*\n.* are kept for ever\.\n$/);
  await cli.fails(["storage", "--keep-days", "7"], /from 30 to 3650/);
  const tried = await cli.ok("storage", "--keep-days", "90", "--dry-run");
  assert.match(tried, /older than that: 0 versions.*\n.* for ever\.\nA dry run/);
  assert.match(await cli.ok("storage", "--keep-days", "90"), /are kept for 90 days\.\n$/);
  assert.equal((await cli.json("storage")).retentionDays, 90);
  assert.equal((await cli.json("storage", "--keep-all")).retentionDays, null);
});
