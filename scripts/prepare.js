// Builds the package when it is installed from a git URL, which npm does in a clone inside its cache.
// npm also runs this after `npm ci` in anyone's own clone, where a build of several minutes is not wanted.

import path from "node:path";
import { main, ROOT } from "./lib/command.js";

if (ROOT.split(path.sep).includes("_cacache")) {
  const { build } = await import("./lib/build.js");
  await main(build);
}
