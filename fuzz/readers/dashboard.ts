import assert from "node:assert/strict";
import * as fc from "fast-check";
import { keyOf, readContext, writeContext } from "../../dashboard/src/contexts/context.ts";
import { isObject, isSame, parseJson, prettyJson, toJson } from "../../dashboard/src/lib/json.ts";
import { exactNumber, parseNumber } from "../../dashboard/src/lib/numbers.ts";
import { readList } from "../../dashboard/src/lib/paste.ts";
import { formatField, parseField } from "../../dashboard/src/rules/model.ts";
import { decode, guessLayout, pickKeys, readRows } from "../../dashboard/src/segments/key-reader.ts";
import { placeOf } from "../../dashboard/src/ui/json-places.ts";
import { damaged, jsonOf, savedForms, textOf, unlessRefused } from "../inputs.ts";

const pasted = textOf(..."“”‘’();,|=ab", '""', "key", "User ID", "sep=", "```", "\x1a", "1.2E+15");
const json = jsonOf(textOf());
const quoted = (text: string) => `"${text.replaceAll('"', '""')}"`;
/** The dashboard shows the message of either beside the field. */
const attempt = <T>(read: () => T) => unlessRefused([Error, SyntaxError], read);

function keysIn(bytes: Uint8Array) {
  const rows = readRows(decode(bytes).text);
  return pickKeys(rows, guessLayout(rows)).keys;
}

export const DASHBOARD = {
  "dashboard: a pasted list gives its items, in quotes or as JSON": fc.property(
    fc.array(pasted.map((text) => text.replaceAll("\r", "")).filter(Boolean), { minLength: 1 }),
    fc.constantFrom(",", ", ", "; ", "\t", "\n", ",\n"),
    (items, separator) => {
      assert.deepEqual(readList(items.map(quoted).join(separator)), items);
      assert.deepEqual(readList(JSON.stringify(items)), items);
    },
  ),

  "dashboard: no letter or digit of pasted text is lost": fc.property(pasted, (text) => {
    fc.pre(!text.includes("\\"));
    const letters = (text: string) => text.replaceAll(/[^\p{L}\p{N}]/gu, "");
    assert.equal(letters(readList(text).join("")), letters(text));
  }),

  "dashboard: a spreadsheet gives its column of keys, in each encoding": fc.property(
    fc.uniqueArray(fc.stringMatching(/^[a-d0-9é😀][a-d0-9é@.,;' -]{0,8}[a-d0-9]$/u), { minLength: 1 }),
    pasted.map((text) => text.replaceAll(/[\0\ufffd`]/g, "")),
    fc.constantFrom(",", ";", "\t"),
    fc.constantFrom("\n", "\r\n"),
    (keys, note, delimiter, lineEnd) => {
      const rows = [["Note", "Key"], ...keys.map((key) => [note, key].map(quoted))];
      for (const bytes of savedForms(rows.map((row) => row.join(delimiter) + lineEnd).join("")))
        assert.deepEqual(keysIn(bytes), keys);
    },
  ),

  "dashboard: any file is refused, or gives distinct keys with no damaged character": fc.asyncProperty(
    fc.tuple(pasted, fc.nat(3), fc.uint8Array({ maxLength: 6 })),
    async ([text, form, tail]) => {
      const keys = (await attempt(() => keysIn(Buffer.concat([savedForms(text)[form], tail])))) ?? [];
      assert.equal(new Set(keys).size, keys.length);
      for (const key of keys) assert.ok(key !== "" && !key.includes("\ufffd"));
    },
  ),

  "dashboard: JSON keeps each integer, however it is laid out": fc.property(
    json,
    fc.bigInt(),
    (text, integer) => {
      const value = parseJson(`[${text},${integer}]`);
      assert.ok(toJson(value).endsWith(`,${integer}]`));
      assert.ok(isSame(parseJson(prettyJson(value)), value));
    },
  ),

  "dashboard: a typed number is refused, or is finite and as typed": fc.asyncProperty(
    damaged(fc.oneof(fc.double(), fc.bigInt()).map(String), textOf(..."-+.eE019")),
    async (text) => {
      const number = await attempt(() => parseNumber(text));
      if (number !== undefined) assert.ok(Number.isFinite(Number(number)) && Number(number) === Number(text));
      assert.equal(String(exactNumber(text) ?? text), text);
    },
  ),

  "dashboard: a field reads back as it is shown": fc.property(
    fc.oneof(textOf('["', '"]', "a"), fc.array(textOf(), { minLength: 1 })),
    (field) => assert.deepEqual([parseField(formatField(field))].flat(), [field].flat()),
  ),

  "dashboard: a context is refused, or reads back as written or with a remark": fc.asyncProperty(
    jsonOf(
      textOf(),
      fc.constantFrom("key", "targetingKey", "userId", "attributes", "context", "flag_key", "plan"),
    ).chain((text) => fc.oneof(fc.constant(text), damaged(fc.constant(text)))),
    async (text) => {
      const { context } = (await attempt(() => readContext(text))) ?? {};
      if (context === undefined) return;
      const { context: again, remark } = readContext(writeContext(context));
      assert.ok(isObject(context) && keyOf(again) === keyOf(context));
      assert.ok(remark || isSame(again, context), `${toJson(context)} became ${toJson(again)}`);
    },
  ),

  "dashboard: a problem's place lies within the text": fc.property(
    fc.oneof(json, damaged(json)),
    textOf("/", "/0", "/a", "~1"),
    (text, pointer) => {
      const { from, to } = placeOf(pointer, text);
      assert.ok(from >= 0 && from <= to && to <= text.length);
    },
  ),
};
