// Measures what run.js has built, and prints the report.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { main } from "../scripts/lib/command.js";
import { describeMachine } from "./lib/machine.js";
import { measure, measureEventsAlone } from "./lib/measure.js";
import { readOptions } from "./lib/options.js";
import { eventRatios, eventsReport, ratios, report } from "./lib/report.js";

await main(async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-bench-"));
  process.on("exit", () => fs.rmSync(folder, { recursive: true, force: true }));
  const options = readOptions();
  if (options.events) {
    const events = await measureEventsAlone(folder, options.people);
    console.log(`${await describeMachine()}\n\n${eventsReport(events)}`);
    if (options.json) console.log(`\n${JSON.stringify({ ...eventRatios(events), events })}`);
    return;
  }
  const figures = await measure(folder);
  console.log(report(figures));
  if (options.json) console.log(`\n${JSON.stringify({ ...ratios(figures), ...figures })}`);
});
