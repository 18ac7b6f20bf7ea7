import assert from "node:assert/strict";
import { test } from "node:test";
import { readList } from "../../dashboard/src/lib/paste.ts";

const LISTS = {
  "pro, team": ["pro", "team"],
  '"pro", "team"': ["pro", "team"],
  '["pro","team"]': ["pro", "team"],
  "['pro', 'team',]": ["pro", "team"],
  "('pro', 'team')": ["pro", "team"],
  "“pro”, “team”": ["pro", "team"],
  '[\n  "pro",\n  "team",\n]': ["pro", "team"],
  "pro,\nteam": ["pro", "team"],
  "pro\tteam\r\n": ["pro", "team"],
  "\uFEFFpro\u00A0\r\n\r\n\u200Bteam\r\n": ["pro", "team"],
  "a@x.com; b@x.com;": ["a@x.com", "b@x.com"],
  "Acme, Inc.\tGlobex": ["Acme, Inc.", "Globex"],
  "Acme, Inc.\nGlobex": ["Acme, Inc.", "Globex"],
  "Lovelace, Ada; Bond, James": ["Lovelace, Ada", "Bond, James"],
  '"a, b", " c", "d;e"': ["a, b", " c", "d;e"],
  '"say ""hi""",5" disk': ['say "hi"', '5" disk'],
  "O'Brien, D'Arcy": ["O'Brien", "D'Arcy"],
  "[1.10, 9007199254740993, true]": ["1.10", "9007199254740993", "true"],
  '["a\\"b", "\\u00e9"]': ['a"b', "é"],
  "New York": ["New York"],
  "[beta]": ["[beta]"],
  "(none)": ["(none)"],
  "[beta] testers": ["[beta] testers"],
  " ": [],
};

for (const [text, items] of Object.entries(LISTS)) {
  test(`${JSON.stringify(text)} reads as ${JSON.stringify(items)}`, () =>
    assert.deepEqual(readList(text), items));
}
