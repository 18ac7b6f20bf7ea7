import { useQuery } from "@tanstack/react-query";
import { CircleCheck, Layers } from "lucide-react";
import { useState } from "react";
import type { Environment } from "../api/types";
import { useCan, useProject } from "../app/scope";
import { count, plural } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { useBatches } from "../ui/batches";
import { Checkbox, Select } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Diff } from "../ui/Diff";
import { Badge, Empty, Loaded } from "../ui/feedback";
import { Page } from "../ui/page";
import { compare, type DifferingItem } from "./comparison";
import { Promote } from "./CopyDialogs";

const SHOWN_ITEMS = 200;

interface Direction {
  from: Environment;
  to: Environment;
}

function DifferenceList({ from, to, items }: Direction & { items: DifferingItem[] }) {
  const canEdit = useCan("editor");
  const [picked, setPicked] = useState<ReadonlySet<string>>(new Set());
  const { shown, showMore } = useBatches(items, SHOWN_ITEMS);
  const pickable = items.filter(({ isShadowed }) => !isShadowed);
  const keys = pickable.filter(({ id }) => picked.has(id)).map(({ key }) => key);
  const pickAll = (on: boolean) => setPicked(new Set(on ? pickable.map(({ id }) => id) : []));

  return (
    <div className="stack">
      <div className="row">
        <p className="grow">
          {plural(items.length, "difference")}, shown as the change that {to.name} would get.
        </p>
        {canEdit && (
          <div className="row">
            <Checkbox
              label="Select all"
              checked={keys.length > 0 && keys.length === pickable.length}
              onChange={pickAll}
            />
            <Opens
              look="primary"
              disabled={keys.length === 0}
              dialog={(close) => <Promote from={from} to={to} keys={keys} onClose={close} />}
            >
              Promote {keys.length > 0 && count(keys.length)}
            </Opens>
          </div>
        )}
      </div>
      {shown.map(({ id, key, kind, isShadowed, changes }) => (
        <div key={id} className="card stack">
          <div className="row name">
            {canEdit && !isShadowed ? (
              <Checkbox
                label={key}
                checked={picked.has(id)}
                onChange={() => setPicked(picked.symmetricDifference(new Set([id])))}
              />
            ) : (
              key
            )}
            <Badge>{kind}</Badge>
          </div>
          {isShadowed && (
            <p className="hint">
              A flag has the same key, so this segment is promoted only with a flag that uses it.
            </p>
          )}
          <Diff changes={changes} />
        </div>
      ))}
      {showMore && <div className="row">{showMore}</div>}
    </div>
  );
}

function Differences({ from, to }: Direction) {
  const query = useQuery({
    queryKey: ["comparison", from.id, to.id],
    queryFn: () => compare(from.id, to.id),
  });
  return (
    <Loaded query={query}>
      {(items) =>
        items.length === 0 ? (
          <Empty icon={CircleCheck} title="No differences">
            {from.name} and {to.name} have the same rules and values.
          </Empty>
        ) : (
          <DifferenceList from={from} to={to} items={items} />
        )
      }
    </Loaded>
  );
}

export function Compare() {
  const { environments, env } = useProject();
  const [fromKey, setFrom] = useSearchParam("from");
  const others = environments.filter(({ id }) => id !== env.id);
  const from = others.find(({ key }) => key === fromKey) ?? others.at(0);

  return (
    <Page
      title="Compare"
      about={`See how another environment differs from ${env.name}, and promote what is ready.`}
    >
      {from ? (
        <>
          <div className="row">
            <span className="muted">From</span>
            <Select
              aria-label="Promote from"
              value={from.key}
              options={others.map(({ key, name }) => [key, name])}
              onChange={setFrom}
            />
            <span className="muted">to</span>
            <b>{env.name}</b>
          </div>
          <Differences key={from.id} from={from} to={env} />
        </>
      ) : (
        <Empty icon={Layers} title="There is only one environment">
          Add another, such as staging, on the Environments screen.
        </Empty>
      )}
    </Page>
  );
}
