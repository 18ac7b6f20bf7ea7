// `npm run lint` runs every check and names those that failed. `npm run lint -- js` or `rust` runs one half.

import { installPeers } from "../bench/lib/install.js";
import { installFuzzers } from "../fuzz/install.js";
import { generateApiTypes } from "./lib/api-types.js";
import { announce, attempt, Failure, main } from "./lib/command.js";
import { installPackages, installWasmTarget, packageCommand, WASM_TARGET } from "./lib/tools.js";

/** @typedef {Record<string, [string, string[]]>} Checks */

/** The folders with a tsconfig.json. */
const TYPED_FOLDERS = [
  "scripts",
  "bench",
  "bench/workers",
  "entry",
  "cli",
  "sdk",
  "examples/server-rendering",
  "dashboard",
  "fuzz",
];
const SEPARATE_WORKSPACES = ["bench", "fuzz"];

/** @returns {Promise<Checks>} */
async function rust() {
  await installWasmTarget();
  const denyWarnings = ["--", "-D", "warnings"];
  return {
    rustfmt: ["cargo", ["fmt", "--all", "--check"]],
    clippy: ["cargo", ["clippy", "--workspace", "--all-targets", ...denyWarnings]],
    "clippy on wasm32": ["cargo", ["clippy", "--workspace", "--target", WASM_TARGET, ...denyWarnings]],
    // Alone, so that the Worker does not switch the engine's features on for it.
    "clippy on serving alone": ["cargo", ["clippy", "--package=burgee-serving", ...denyWarnings]],
    "the import check": [process.execPath, ["scripts/check-imports.js"]],
    ...Object.fromEntries(
      SEPARATE_WORKSPACES.flatMap((folder) => {
        const manifest = `--manifest-path=${folder}/Cargo.toml`;
        // One target folder spares checking the engine and its dependencies again.
        const clippy = ["clippy", manifest, "--workspace", "--locked", "--target-dir=target"];
        return [
          [`rustfmt in ${folder}`, ["cargo", ["fmt", manifest, "--all", "--check"]]],
          [`clippy in ${folder}`, ["cargo", [...clippy, ...denyWarnings]]],
        ];
      }),
    ),
  };
}

/** @returns {Promise<Checks>} */
async function js() {
  await installPackages();
  await installPeers();
  await installFuzzers();
  await generateApiTypes();
  return {
    oxlint: packageCommand("oxlint", "oxlint", ["--deny-warnings"]),
    prettier: packageCommand("prettier", "prettier", ["--check", "."]),
    ...Object.fromEntries(
      TYPED_FOLDERS.map((folder) => [
        `tsc in ${folder}`,
        packageCommand("typescript", "tsc", ["-p", folder]),
      ]),
    ),
  };
}

await main(async () => {
  const half = process.argv[2];
  if (half && half !== "js" && half !== "rust") throw new Failure("Usage: npm run lint [-- js | rust]");
  const checks = { ...(half !== "rust" && (await js())), ...(half !== "js" && (await rust())) };

  const failed = [];
  for (const [name, command] of Object.entries(checks)) {
    announce(`Running ${name}…`);
    if (!(await attempt(...command)).ok) failed.push(name);
  }
  if (failed.length > 0) throw new Failure(`Failed: ${failed.join(", ")}. \`npm run format\` fixes layout.`);
});
