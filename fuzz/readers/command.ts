import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import * as fc from "fast-check";
import { readContext } from "../../cli/src/commands/evaluate.ts";
import { readSteps } from "../../cli/src/commands/guarded-rollouts.ts";
import { readPercent, readValue } from "../../cli/src/commands/values.ts";
import { readVariants } from "../../cli/src/commands/variants.ts";
import { Failure } from "../../cli/src/failure.ts";
import { parseData } from "../../cli/src/files/data.ts";
import { decode } from "../../cli/src/files/text.ts";
import { parseYaml, toYaml } from "../../cli/src/files/yaml.ts";
import { readAddress, readToken } from "../../cli/src/instance/logins.ts";
import { parseJson, toJson } from "../../cli/src/json.ts";
import { findMentions } from "../../cli/src/project/mentions.ts";
import { damaged, jsonOf, savedForms, textOf, unlessRefused } from "../inputs.ts";

const YAML_PIECES = [
  "a: ",
  "- ",
  "\n  ",
  "? ",
  "&a ",
  "*a",
  "<<",
  "<<: ",
  "!!set ",
  "!!binary ",
  "!!omap ",
  "!!str ",
  "|",
  ">",
  "#",
  "---",
  "...",
  "no",
  "~",
  "0x1f",
  ".inf",
  "2027-01-01",
  "%YAML 1.1\n---\n",
  "```",
  "//",
  "/*",
  "*/",
];
const yamlText = textOf(...YAML_PIECES);
const json = jsonOf(yamlText);
const attempt = <T>(read: () => T | Promise<T>) => unlessRefused([Failure], read);

/** Whether all of it is JSON's, so that sending it loses nothing. */
function isPlainData(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return value !== undefined;
  const isOdd =
    value instanceof Set || value instanceof Map || value instanceof Date || ArrayBuffer.isView(value);
  return !isOdd && Object.values(value).every(isPlainData);
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-fuzz-"));
process.on("exit", () => fs.rmSync(folder, { recursive: true }));

export const COMMAND = {
  "command: a file reads the same in each encoding": fc.property(
    textOf().map((text) => `{${text.replaceAll("\0", "")}`),
    (text) => {
      for (const bytes of [...savedForms(text), Buffer.from(text, "utf16le")])
        assert.equal(decode(bytes, "file"), text.replaceAll(/\r\n?/g, "\n"));
    },
  ),

  "command: any bytes are text or are refused, and no character is made up": fc.asyncProperty(
    fc.tuple(textOf(), fc.nat(3), fc.uint8Array({ maxLength: 3 })),
    async ([text, form, tail]) => {
      const read = await attempt(() => decode(Buffer.concat([savedForms(text)[form], tail]), "file"));
      const couldBeWritten = text.includes("\ufffd") || tail.some((byte) => byte === 0xfd || byte === 0xbd);
      assert.ok(couldBeWritten || !read?.includes("\ufffd"));
    },
  ),

  "command: JSON is written back as it was read": fc.property(json, (text) => {
    assert.equal(toJson(parseJson(toJson(parseJson(text, "file"), "  "), "file")), text);
  }),

  "command: damaged JSON is refused, or read as JSON.parse reads it": fc.asyncProperty(
    damaged(json),
    async (text) => {
      const expected = await unlessRefused([SyntaxError], () => JSON.parse(text));
      const read = await attempt(() => parseJson(text, "file"));
      if (read === undefined) return;
      const written = JSON.parse(toJson(read));
      if (expected !== undefined) assert.deepEqual(written, expected);
    },
  ),

  "command: YAML reads back as what was written": fc.property(json, (text) => {
    assert.equal(
      toJson(parseYaml(toYaml(parseJson(`{"value":${text}}`, "file")), "file")),
      `{"value":${text}}`,
    );
  }),

  "command: any file is refused, or is data that JSON can hold": fc.asyncProperty(
    fc.oneof(
      yamlText,
      damaged(
        json.map((text) => toYaml(parseJson(text, "file"))),
        yamlText,
      ),
    ),
    fc.constantFrom("flags.yaml", "flags.json"),
    async (text, file) => {
      const read = await attempt(() => parseData(text, file));
      if (read === undefined) return;
      assert.ok(isPlainData(read));
      JSON.parse(toJson(read));
    },
  ),

  "command: an option is refused, or is what the server expects": fc.asyncProperty(
    // With an @, a context would be read from a file.
    damaged(fc.constantFrom("5:15m, 50%:1d", "12.5 %", "plan=pro", "n=1.10", 'a={"b":[1]}', "true")).filter(
      (text) => !text.startsWith("@"),
    ),
    async (text) => {
      for (const type of ["boolean", "number", "string"] as const) {
        const value = await attempt(() => readValue("--value", text, type));
        if (value !== undefined) assert.equal(typeof JSON.parse(toJson(value)), type);
      }
      const percent = (await attempt(() => readPercent(text))) ?? 0;
      assert.ok(percent >= 0 && percent <= 100);
      for (const { percent, holdSeconds } of (await attempt(() => readSteps(text))) ?? [])
        assert.ok(percent >= 0 && Number.isInteger(holdSeconds));
      assert.match(toJson((await attempt(() => readContext(text))) ?? {}), /^\{/);
      const variants = await attempt(() =>
        readVariants({ type: "string" } as never, { variant: [text, "b="] }),
      );
      if (variants) assert.equal(`${variants[0].key}=${variants[0].value}`, text);
    },
  ),

  "command: an address is an origin, and a token fits a header": fc.asyncProperty(
    damaged(
      fc.constantFrom("https://flags.example.com/a", "flags.example.com", "localhost:8787", "[::1]/"),
      textOf(..."@/:.#?", "://"),
    ),
    async (text) => {
      const origin = await attempt(() => readAddress(text));
      if (origin !== undefined) assert.equal(readAddress(origin), origin);
      // A token goes in the clear only where that was asked for, or to this machine.
      if (origin?.startsWith("http:") && !/http:/i.test(text.replaceAll(/\s/g, "")))
        assert.match(origin, /^http:\/\/(localhost|127\.|\[::1\])/);
      const token = await attempt(() => readToken(text));
      if (token !== undefined) assert.equal(new Headers({ token }).get("token"), token);
    },
  ),

  "command: a key in quotes is found among any code": fc.asyncProperty(
    fc
      .tuple(textOf("'", "`"), textOf("'", "`"))
      .map((texts) => texts.map((text) => text.replaceAll("\0", ""))),
    fc.constantFrom(..."\"'`"),
    async ([before, after], quote) => {
      fs.writeFileSync(path.join(folder, "code.js"), `//${before}${quote}dark-mode${quote}${after}`);
      const { mentions } = await findMentions(folder, ["dark-mode"]);
      assert.deepEqual(
        mentions.get("dark-mode")?.map(({ line }) => line),
        [before.split("\n").length],
      );
    },
  ),
};
