// The JavaScript peers go in bench/node_modules, apart from the product's and the tests' packages.

import { announce, run } from "../../scripts/lib/command.js";
import { step } from "../../scripts/lib/steps.js";

export const installPeers = () =>
  step("bench-peers", "", async () => {
    announce("Installing the benchmark's peers…");
    await run("npm", ["ci", "--prefix=bench", "--no-audit", "--no-fund", "--loglevel=error"]);
    return { inputs: ["bench/package-lock.json"], outputs: ["bench/node_modules/.package-lock.json"] };
  });
