// Measures what run.js has built, and prints the report.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { main } from "../scripts/lib/command.js";
import { measure } from "./lib/measure.js";
import { ratios, report } from "./lib/report.js";

await main(async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-bench-"));
  process.on("exit", () => fs.rmSync(folder, { recursive: true, force: true }));
  const figures = await measure(folder);
  console.log(report(figures));
  if (process.argv.includes("--json")) console.log(`\n${JSON.stringify({ ...ratios(figures), ...figures })}`);
});
