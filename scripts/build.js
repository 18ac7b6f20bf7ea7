// `npm run build`, and wrangler's build command.

import { build } from "./lib/build.js";
import { main } from "./lib/command.js";

await main(build);
