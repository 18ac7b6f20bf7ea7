import fs from "node:fs";
import path from "node:path";
import { ROOT, run } from "../../../scripts/lib/command.js";
import { Failure } from "../failure";
import { decode } from "../files/text";
import { parseJson, toJson } from "../json";
import { print, printJson } from "../terminal/output";
import { withProgress } from "../terminal/progress";
import { wranglerFileIn } from "./team-folder";
import { BUTTON_TEXTS, DEV_VARS_EXAMPLE, IGNORED, SCRIPTS, wranglerToml } from "./templates";

interface Manifest {
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

const WORKER_NAME = /^[a-z\d]([a-z\d-]{0,52}[a-z\d])?$/;

const readIfThere = (file: string) => (fs.existsSync(file) ? decode(fs.readFileSync(file), file) : undefined);

/** Cloudflare's build machines cannot compile Burgee, so the folder carries the built package. */
async function vendorPackage(folder: string) {
  const vendor = path.join(folder, "vendor");
  fs.mkdirSync(vendor, { recursive: true });
  const args = ["pack", ROOT, "--json", "--ignore-scripts", "--dry-run=false", "--pack-destination", vendor];
  const [{ filename }] = JSON.parse(await run("npm", args, { cwd: vendor, capture: true }));
  return `vendor/${filename}`;
}

/** A package.json may be there already, from installing Burgee. It is added to, unless it is an application's. */
function readManifest(folder: string): Manifest {
  const file = path.join(folder, "package.json");
  const manifest = parseJson(readIfThere(file) ?? "{}", file) as Manifest;
  const script = ["build", ...Object.keys(SCRIPTS)].find((name) => manifest.scripts?.[name]);
  const obstacle = wranglerFileIn(folder) ?? (script && `The script "${script}" in ${file}`);
  if (!obstacle) return manifest;
  throw new Failure(
    `${obstacle} is in the way, so nothing was written. Name a new folder, as in \`burgee init flags\`.`,
  );
}

export async function init(given: string, { name, json }: { name: string; json?: boolean }) {
  if (!WORKER_NAME.test(name)) {
    throw new Failure(
      `"${name}" cannot name a Worker. Use up to 54 lower-case letters, digits and inner dashes.`,
    );
  }
  const folder = path.resolve(given);
  const manifest = readManifest(folder);
  const tarball = await withProgress("Copying the package", () => vendorPackage(folder));
  delete manifest.devDependencies?.burgee;
  const packageJson = {
    name: `${name}-instance`,
    private: true,
    ...manifest,
    scripts: { ...manifest.scripts, ...SCRIPTS },
    dependencies: { ...manifest.dependencies, burgee: `file:${tarball}` },
    cloudflare: BUTTON_TEXTS,
  };
  const ignored = readIfThere(path.join(folder, ".gitignore"))?.trimEnd().split("\n") ?? [];
  const files = {
    "package.json": `${toJson(packageJson, "  ")}\n`,
    "wrangler.toml": wranglerToml(name),
    ".dev.vars.example": readIfThere(path.join(folder, ".dev.vars.example")) ?? DEV_VARS_EXAMPLE,
    ".gitignore": `${[...ignored, ...IGNORED.filter((line) => !ignored.includes(line))].join("\n")}\n`,
  };
  for (const [file, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, file), text);

  const written = [...Object.keys(files), tarball];
  if (json) return printJson({ folder, files: written });
  print(`Wrote ${written.join(", ")} in ${folder}. Keep them all in git. Next, in that folder:`);
  print();
  print("  npm install");
  print("  npm run dev       # to try it");
  print("  npm run deploy    # to your Cloudflare account");
}
