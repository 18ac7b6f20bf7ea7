// Turns a Burgee's storage into text that can be committed, and back.

import fs from "node:fs";
import path from "node:path";
import { DatabaseSync } from "node:sqlite";

function dump(file) {
  const database = new DatabaseSync(file);
  const schema = database
    .prepare("SELECT type, name, sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY rowid")
    .all();
  const statements = schema.flatMap(({ type, name, sql }) => {
    // The alarm in _cf_METADATA is the runtime's own, and would be long past.
    if (name.startsWith("sqlite_") || name === "_cf_METADATA") return [];
    if (type !== "table") return [sql];
    const columns = database.prepare("SELECT name FROM pragma_table_info(?)").all(name);
    const values = columns.map((column) => `quote("${column.name}")`).join(" || ',' || ");
    const rows = database.prepare(`SELECT ${values} AS row FROM "${name}"`).all();
    return [sql, ...rows.map(({ row }) => `INSERT INTO "${name}" VALUES (${row})`)];
  });
  database.close();
  return statements;
}

/** The SQL of each database under `folder` of a stopped Burgee's state, by path. */
export function dumpDatabases(stateDir, folder) {
  const files = fs
    .globSync(`${folder}/*/*.sqlite`, { cwd: stateDir })
    .filter((file) => !file.endsWith("metadata.sqlite"));
  return Object.fromEntries(
    files.toSorted().map((file) => [file.replaceAll(path.sep, "/"), dump(path.join(stateDir, file))]),
  );
}

export function loadDatabases(stateDir, databases) {
  for (const [file, statements] of Object.entries(databases)) {
    fs.mkdirSync(path.dirname(path.join(stateDir, file)), { recursive: true });
    const database = new DatabaseSync(path.join(stateDir, file), { enableForeignKeyConstraints: false });
    database.exec(["BEGIN", ...statements, "COMMIT"].join(";\n"));
    database.close();
  }
}
