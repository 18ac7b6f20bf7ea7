// Reads JSON or YAML, whichever a file holds.

import { Failure } from "../failure";
import { parseJson } from "../json";

const MARKDOWN_FENCE = /^\s*```\w*(\n[^]*\n)```\s*$/;
const STARTS_AS_JSON = /^\s*(\{|\[|\/\/|\/\*)/;

export async function parseData(saved: string, file: string): Promise<unknown> {
  const text = MARKDOWN_FENCE.exec(saved)?.[1] ?? saved;
  if (!text.trim()) throw new Failure(`${file} is empty.`);
  // Broken JSON is often valid YAML with another meaning, so it gets no second reading.
  if (STARTS_AS_JSON.test(text) && !/\.ya?ml$/i.test(file)) return parseJson(text, file);
  return (await import("./yaml")).parseYaml(text, file);
}
