import type { Evaluation, PreviewResult } from "../api/types";
import { count, plural, REASONS } from "../lib/format";
import { useBatches } from "../ui/batches";
import { Table } from "../ui/page";
import { Value } from "../ui/values";

const SHOWN_ROWS = 8;

function Result({ evaluation }: { evaluation?: Evaluation }) {
  if (!evaluation) return <td />;
  return (
    <td>
      <Value value={evaluation.value} />
      <div className="hint">{REASONS[evaluation.reason]}</div>
    </td>
  );
}

/** What the contexts that someone entered get now, and would get. */
export function Preview({ results }: { results: PreviewResult[] }) {
  const affected = results.filter(({ changed }) => changed.length > 0).length;
  const rows = results.flatMap((result) =>
    (result.changed.length === 0 ? Object.keys(result.after) : result.changed).map((key) => ({
      key,
      ...result,
    })),
  );
  const { shown, showMore } = useBatches(rows, SHOWN_ROWS);
  return (
    <>
      <p>
        {affected === 0 ? "None" : count(affected)} of {plural(results.length, "context")} would get another
        value.
      </p>
      {rows.length > 0 && (
        <Table label="Preview" columns={["Context", "Flag", "Now", "After saving"]}>
          {shown.map(({ key, context, before, after }, index) => (
            <tr key={index}>
              <td>
                <Value value={context} />
              </td>
              <td>
                <code className="key">{key}</code>
              </td>
              <Result evaluation={before[key]} />
              <Result evaluation={after[key]} />
            </tr>
          ))}
        </Table>
      )}
      {showMore && <div className="row">{showMore}</div>}
    </>
  );
}
