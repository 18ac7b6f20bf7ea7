import assert from "node:assert/strict";
import { test } from "node:test";
import { decode, guessLayout, pickKeys, readRows } from "../../dashboard/src/segments/key-reader.ts";

function read(file) {
  const rows = readRows(decode(Buffer.from(file)).text);
  return pickKeys(rows, guessLayout(rows));
}

const KEYS = ["ada", "007", "zoë"];
const utf16 = (text) => Buffer.from(text, "utf16le");

const FILES = {
  "one key on each line": "ada\n007\nzoë\n",
  "a byte-order mark and CRLF": "\uFEFFada\r\n007\r\nzoë\r\n",
  "mixed line ends": "ada\r007\r\nzoë\n",
  "UTF-16": utf16("\uFEFFkey\r\nada\r\n007\r\nzoë"),
  "big-endian UTF-16": utf16("\uFEFFada\n007\nzoë").swap16(),
  "UTF-16 with no mark": utf16("ada\n007\nzoë"),
  "Windows-1252": Buffer.from("key\r\nada\r\n007\r\nzoë\r\n", "latin1"),
  "UTF-8 joined to Windows-1252": Buffer.concat([
    Buffer.from("ada\n007\nzoë\n"),
    Buffer.from("zoë", "latin1"),
  ]),
  "the shape of a JSON array": '[\n  "ada",\n  "007",\n  "zoë"\n]',
  "quotes and spaces": `"ada", '007', “zoë”`,
  "commas on one line": "ada, 007, zoë",
  "semicolons and quotes": '"ada";"007";"zoë"',
  "blank rows, padding and a repeat": "\n ada\u00A0\n,\n\n007,\nada\nzoë\n\n",
  "a header that names a later column": 'Name,User ID\n"Lovelace, Ada",ada\nBond,007\nZoë,zoë\n',
  "semicolons beside decimal commas": "key;score\nada;1,5\n007;2,5\nzoë;3,5\n",
  tabs: "name\tkey\nAda\tada\n\t007\nZoë\tzoë\n",
  "a title above the header": "Beta testers,\n,\nkey,plan\nada,pro\n007,pro\nzoë,free\n",
  "Excel's sep line and text formula": 'sep=|\nid|plan\nada|pro\n="007"|pro\nzoë|free\n',
  "a chat's code fence": "```csv\nkey\nada\n007\nzoë\n```\n",
  "a NUL left by a fixed-width export": "ada\0\n007\nzoë",
  "a header repeated by joining files": "key\nada\n007\n\uFEFFkey\nzoë\n",
};

for (const [name, file] of Object.entries(FILES)) {
  test(`a list with ${name} gives the clean list's keys`, () => {
    const { keys, warnings } = read(file);
    assert.deepEqual({ keys, warnings }, { keys: KEYS, warnings: [] });
  });
}

test("a key that reads like a heading is kept when other keys come before it", () => {
  assert.deepEqual(read("ada\nuser\nzoë").keys, ["ada", "user", "zoë"]);
});

test("a header alone gives no keys, and under a lone heading a semicolon is part of a key", () => {
  assert.deepEqual(read("name,user_id\n").keys, []);
  assert.deepEqual(read("key\na;b\nc").keys, ["a;b", "c"]);
});

test("a guessed code page is shown with an example to check", () => {
  assert.match(decode(Buffer.from("ada,pro\nzoë,free", "latin1")).warning, /Windows-1252.*“zoë”/);
  assert.equal(decode(Buffer.from("zoë")).warning, undefined);
});

test("a damaged file and a workbook are refused, with the fix", () => {
  assert.throws(() => read("ada\nzo\uFFFD"), /Line 2 .* CSV UTF-8/);
  assert.throws(() => read("PK\x03\x04"), /workbook.* CSV UTF-8/);
});

test("rounded numbers, an open quote and an unnamed column are warned about", () => {
  assert.match(read("1.23457E+15").warnings[0], /rounded/);
  assert.match(read('"ada\nzoë').warnings[0], /quotation mark/);
  assert.match(read("ada,pro\nzoë,free").warnings[0], /which column/);
});
