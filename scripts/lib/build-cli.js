// Bundles cli/ and its libraries into build/cli, so that the command starts fast and has little to install.

import fs from "node:fs";
import path from "node:path";
import { inRoot } from "./command.js";
import { documentSchema } from "./document-schema.js";
import { step, writeAtomically } from "./steps.js";

const OUTPUT = "build/cli";

/**
 * The licence of each library that some of `files` belong to.
 * @param {string[]} files
 */
function licences(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const notices = [...folders].toSorted().map((folder) => {
    const file = fs.readdirSync(inRoot(folder)).find((name) => /^licen[cs]e/i.test(name));
    const text = file ? fs.readFileSync(inRoot(folder, file), "utf8") : "";
    return `${folder.split("node_modules/").at(-1)}\n\n${text}`;
  });
  return notices.join("\n\n");
}

export function buildCli() {
  return step("cli", "", async () => {
    const esbuild = await import("esbuild");
    fs.rmSync(inRoot(OUTPUT), { recursive: true, force: true });
    const { metafile } = await esbuild.build({
      entryPoints: { burgee: "cli/src/main.ts", serve: "cli/src/hosting/serve.ts" },
      absWorkingDir: inRoot(),
      outdir: OUTPUT,
      bundle: true,
      // A command loads only the chunks that it uses.
      splitting: true,
      format: "esm",
      platform: "node",
      target: "node20",
      mainFields: ["module", "main"],
      external: ["miniflare"],
      // Libraries written as CommonJS load Node's own modules with this.
      banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
      metafile: true,
    });
    await esbuild.stop();
    const sources = Object.keys(metafile.inputs);
    writeAtomically(inRoot(OUTPUT, "LICENSES.txt"), licences(sources));
    writeAtomically(inRoot(OUTPUT, "project.schema.json"), `${JSON.stringify(documentSchema(), null, 2)}\n`);
    const own = sources.filter((file) => !file.split(path.posix.sep).includes("node_modules"));
    const others = [
      "cli",
      "openapi.json",
      "package-lock.json",
      "scripts/lib/build-cli.js",
      "scripts/lib/document-schema.js",
    ];
    return { inputs: [...own, ...others], outputs: [OUTPUT] };
  });
}
