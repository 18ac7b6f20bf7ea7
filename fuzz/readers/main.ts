// Checks each property of the TypeScript readers for an equal share of the seconds given, with new random input.

import * as fc from "fast-check";
import { COMMAND } from "./command.ts";
import { DASHBOARD } from "./dashboard.ts";
import { SDK } from "./sdk.ts";

const [seconds, only = ""] = process.argv.slice(2);
const properties = Object.entries({ ...SDK, ...COMMAND, ...DASHBOARD }).filter(([name]) =>
  name.includes(only),
);
const interruptAfterTimeLimit = (1000 * Number(seconds)) / properties.length;

for (const [name, property] of properties) {
  const options = { numRuns: Number.MAX_SAFE_INTEGER, interruptAfterTimeLimit, includeErrorInReport: true };
  const result = await fc.check<unknown>(property, options);
  console.log(`${result.failed ? "FAILED" : "ok"}\t${result.numRuns} runs\t${name}`);
  if (result.failed) {
    console.log(await fc.asyncDefaultReportMessage(result));
    process.exitCode = 1;
  }
}
