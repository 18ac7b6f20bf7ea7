// Builds the Worker and serves it. start.js runs this.

import { build } from "./lib/build.js";
import { inRoot, main } from "./lib/command.js";
import { serve } from "./lib/serve.js";

await main(() => serve({ varsFile: inRoot(".dev.vars"), usualStateDir: inRoot(".wrangler/state"), build }));
