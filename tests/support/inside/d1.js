// D1 with production's limits, and with faults and counts.

import { intercept, override, platformError, state } from "./state.js";

export const QUERIES_PER_INVOCATION = 50;
const MAX_PARAMETERS = 100;
const MAX_SQL_BYTES = 100_000;
const MAX_VALUE_BYTES = 2_000_000;

const encoder = new TextEncoder();
const bytes = (value) =>
  typeof value === "string" ? encoder.encode(value).length : (value?.byteLength ?? value?.length ?? 0);

function violate(limit, sql) {
  state.violations.push(`${limit}: ${sql.slice(0, 200)}`);
  throw platformError(`D1_ERROR: ${limit}`);
}

function checkLimits(queries, budget) {
  budget.queries -= 1;
  if (budget.queries < 0) violate(`over ${QUERIES_PER_INVOCATION} queries in one invocation`, queries[0].sql);
  for (const { sql, values } of queries) {
    if (values.length > MAX_PARAMETERS) violate(`over ${MAX_PARAMETERS} bound parameters`, sql);
    if (bytes(sql) > MAX_SQL_BYTES) violate(`a statement of over ${MAX_SQL_BYTES} bytes`, sql);
    if (values.some((value) => bytes(value) > MAX_VALUE_BYTES)) {
      violate(`a value of over ${MAX_VALUE_BYTES} bytes`, sql);
    }
  }
}

/** `budget.queries` is what the invocation may still spend. */
export function wrapD1(database, binding, budget) {
  const unwrapped = new WeakMap();

  async function send(queries, call) {
    checkLimits(queries, budget);
    state.counts.d1.queries += 1;
    const description = queries.map(({ sql }) => sql).join(";\n");
    return intercept({ binding, description, error: "D1_ERROR: Network connection lost." }, async () => {
      const answer = await call();
      // `raw()` answers without `meta`, so its rows go uncounted.
      for (const { meta } of [answer].flat()) {
        state.counts.d1.rowsRead += meta?.rows_read ?? 0;
        state.counts.d1.rowsWritten += meta?.rows_written ?? 0;
      }
      return answer;
    });
  }

  function wrapStatement(statement, sql, values) {
    const query = { statement, sql, values };
    const wrapped = override(statement, {
      bind: (...bound) => wrapStatement(statement.bind(...bound), sql, bound),
      all: () => send([query], () => statement.all()),
      run: () => send([query], () => statement.run()),
      raw: (options) => send([query], () => statement.raw(options)),
      async first(column) {
        const [row = null] = (await wrapped.all()).results;
        return row && column != null ? row[column] : row;
      },
    });
    unwrapped.set(wrapped, query);
    return wrapped;
  }

  return override(database, {
    prepare: (sql) => wrapStatement(database.prepare(sql), sql, []),
    exec: (sql) => send([{ sql, values: [] }], () => database.exec(sql)),
    withSession: (bookmark) => wrapD1(database.withSession(bookmark), binding, budget),
    batch(statements) {
      const queries = statements.map((statement) => unwrapped.get(statement));
      return send(queries, () => database.batch(queries.map(({ statement }) => statement)));
    },
  });
}
