// A deploy migrates before it uploads, so the released code runs on the new schema: for good, if the upload fails.

import assert from "node:assert/strict";
import fs from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";

const RELEASED_MIGRATIONS = 2;

const read = (file) => fs.readFileSync(inRoot(file), "utf8");
const migrations = fs.readdirSync(inRoot("migrations")).toSorted();
const [, ...statements] = read("tests/upgrade/statements-0.1.0.sql").trim().split("\n");

/** The schema as 0.1.0 left it, and then after each later migration, since a deploy can stop at any. */
function* schemas() {
  const database = new DatabaseSync(":memory:");
  for (const [index, name] of migrations.entries()) {
    database.exec(read(`migrations/${name}`));
    if (index + 1 >= RELEASED_MIGRATIONS) yield { name, database };
  }
  database.close();
}

test("after each migration, all of the statements of 0.1.0 still fit the schema", () => {
  assert.equal(statements.length, 97);
  for (const { name, database } of schemas()) {
    for (const statement of statements) {
      assert.doesNotThrow(() => database.prepare(statement), `After ${name}: ${statement}`);
    }
  }
});

test("no migration takes a column from 0.1.0, or adds a rule that could refuse its writes", () => {
  let released;
  for (const { name, database } of schemas()) {
    const column = (query) =>
      database
        .prepare(query)
        .all()
        .map(({ text }) => text);
    const tables = "FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'";
    const columns = column(`SELECT concat(t.name, '.', c.name) AS text ${tables}`);
    released ??= { columns, tables: new Set(columns.map((text) => text.split(".")[0])) };
    // A unique index, a trigger, or a foreign key that holds a deletion back.
    const rules = column(
      `SELECT concat(tbl_name, '.', name) AS text FROM sqlite_schema WHERE type = 'trigger' OR sql LIKE 'CREATE UNIQUE%'
       UNION SELECT concat(k."table", '.', t.name) FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
         WHERE k.on_delete NOT IN ('CASCADE', 'SET NULL')`,
    ).filter((text) => released.tables.has(text.split(".")[0]));
    released.rules ??= rules;

    assert.deepEqual(
      released.columns.filter((text) => !columns.includes(text)),
      [],
      name,
    );
    assert.deepEqual(rules, released.rules, name);
  }
});
