import { writeAtomically } from "../../../scripts/lib/steps.js";
import { Failure } from "../failure";
import { projectFlags } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import { declarations } from "../project/declarations";
import { counted, print, printJson, printText } from "../terminal/output";

export async function types(options: ScopeOptions & { out?: string; clientVisible?: boolean }) {
  const { out, clientVisible, json } = options;
  if (out !== undefined && !/\.d\.[cm]?ts$/.test(out)) {
    throw new Failure("--out must end in .d.ts, or TypeScript will not let it narrow OpenFeature's keys.");
  }
  const flags = (await projectFlags(new Scope(options))).filter(
    (flag) => flag.status === "active" && (flag.clientVisible || !clientVisible),
  );
  const text = declarations(flags);
  if (out) writeAtomically(out, text);
  if (json) printJson({ file: out ?? null, keys: flags.map(({ key }) => key), declarations: text });
  else if (out) print(`Wrote the types of ${counted(flags.length, "flag")} to ${out}.`);
  else printText(text);
}
