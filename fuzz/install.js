// @ts-check
// fast-check goes in fuzz/node_modules, apart from the product's and the tests' packages.

import { announce, run } from "../scripts/lib/command.js";
import { step } from "../scripts/lib/steps.js";

export const installFuzzers = () =>
  step("fuzz-packages", "", async () => {
    announce("Installing the fuzzers' packages…");
    await run("npm", ["ci", "--prefix=fuzz", "--no-audit", "--no-fund", "--loglevel=error"]);
    return { inputs: ["fuzz/package-lock.json"], outputs: ["fuzz/node_modules/.package-lock.json"] };
  });
