import { useQuery } from "@tanstack/react-query";
import { CircleCheck, Layers } from "lucide-react";
import { useState } from "react";
import type { Environment } from "../api/types";
import { EnvironmentName, optionLabel } from "../app/EnvironmentName";
import { useCanHere, useProject } from "../app/scope";
import { StateDifference } from "../changes/StateDifference";
import { count, plural } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { useBatches } from "../ui/batches";
import { Checkbox, Select } from "../ui/controls";
import { Opens } from "../ui/dialogs";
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
  const canEdit = useCanHere("editor");
  const [picked, setPicked] = useState<ReadonlySet<string>>(new Set());
  const { shown, showMore } = useBatches(items, SHOWN_ITEMS);
  const pickable = items.filter(({ isShadowed }) => !isShadowed);
  const keys = pickable.filter(({ id }) => picked.has(id)).map(({ key }) => key);
  const shadowed = items.filter(({ isShadowed }) => isShadowed).map(({ key }) => key);
  const pickAll = (on: boolean) => setPicked(new Set(on ? pickable.map(({ id }) => id) : []));

  return (
    <div className="stack">
      <div className="row">
        <p className="grow">
          {plural(items.length, "difference")}. This is what making {to.name} match {from.name} would do.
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
              dialog={(close) => (
                <Promote from={from} to={to} keys={keys} shadowed={shadowed} onClose={close} />
              )}
            >
              Promote {keys.length > 0 && count(keys.length)}
            </Opens>
          </div>
        )}
      </div>
      {shown.map(({ id, key, kind, isShadowed, changes }) => (
        <div key={id} className="card stack tight">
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
          {changes.enabled?.to === true && (
            <p className="hint">
              It is off in {to.name}. A promotion leaves it off, unless you choose otherwise.
            </p>
          )}
          <StateDifference item={{ type: kind === "segment" ? kind : "flag", key }} changes={changes} />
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
              options={others.map((other) => [other.key, optionLabel(other)])}
              onChange={setFrom}
            />
            <span className="muted">to</span>
            <b>
              <EnvironmentName env={env} />
            </b>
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
