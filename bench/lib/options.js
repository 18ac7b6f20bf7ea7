import { parseArgs } from "node:util";
import { Failure } from "../../scripts/lib/command.js";

const USAGE = "Usage: npm run bench [-- [--json] [--events [--people <a multiple of 10,000>]]]";

/** `--events` measures only events, which needs neither wrk nor the peers. */
export function readOptions() {
  let values;
  try {
    const options = /** @type {const} */ ({
      json: { type: "boolean" },
      events: { type: "boolean" },
      people: { type: "string" },
    });
    ({ values } = parseArgs({ options }));
  } catch {
    throw new Failure(USAGE);
  }
  const people = values.people === undefined ? undefined : Number(values.people);
  if (people !== undefined && !(values.events && people > 0 && people % 10_000 === 0))
    throw new Failure(USAGE);
  return { ...values, people };
}
