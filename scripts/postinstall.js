// npm runs this after installing Burgee, so that the first `burgee dev` has nothing to fetch.

import { announce } from "./lib/command.js";
import { installModernNode } from "./lib/node.js";

// Only `dev` and `deploy` need it, and they try again.
await installModernNode().catch((error) => announce(error.message));
