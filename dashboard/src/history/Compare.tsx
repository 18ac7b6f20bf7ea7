import { useQuery } from "@tanstack/react-query";
import { ArrowRight, CircleCheck, Layers } from "lucide-react";
import { useState } from "react";
import { api } from "../api/client";
import type { Environment } from "../api/types";
import { useCan, useProject } from "../app/scope";
import { fetchFlags } from "../flags/data";
import { count, plural } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { differences } from "../lib/json";
import { Checkbox, Select } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Diff } from "../ui/Diff";
import { Badge, Empty, Loaded } from "../ui/feedback";
import { Page } from "../ui/page";
import { Promote } from "./CopyDialogs";

const SHOWN_ITEMS = 200;

/** Each state in an environment. A promotion's dry run would compare them too, but a viewer may not ask for one. */
async function statesIn(envId: string) {
  const [flags, segments] = await Promise.all([
    fetchFlags(envId),
    api("GET /envs/{envId}/segments", { envId }),
  ]);
  return [
    ...flags.map(({ id, key, kind, enabled, rules, defaultValue, offValue, prerequisites, mutexGroup }) => ({
      id,
      key,
      kind,
      state: { enabled, rules, defaultValue, offValue, prerequisites, mutexGroup } as object,
    })),
    ...segments.map(({ id, key, rules, allowList, denyList }) => ({
      id,
      key,
      kind: "segment",
      state: { rules, allowList, denyList },
    })),
  ];
}

async function compare(from: string, to: string) {
  const [sources, targets] = await Promise.all([statesIn(from), statesIn(to)]);
  const held = new Map(targets.map(({ id, state }) => [id, state]));
  return sources
    .map(({ state, ...item }) => ({ ...item, changes: differences(held.get(item.id) ?? {}, state) }))
    .filter(({ changes }) => Object.keys(changes).length > 0);
}

function Differences({ from, to }: { from: Environment; to: Environment }) {
  const canEdit = useCan("editor");
  const query = useQuery({
    queryKey: ["comparison", from.id, to.id],
    queryFn: () => compare(from.id, to.id),
  });
  const [picked, setPicked] = useState<ReadonlySet<string>>(new Set());

  return (
    <Loaded query={query}>
      {(items) => {
        if (items.length === 0)
          return (
            <Empty icon={CircleCheck} title="No differences">
              {from.name} and {to.name} have the same rules and values.
            </Empty>
          );
        const keys = items.filter(({ id }) => picked.has(id)).map(({ key }) => key);
        const pickAll = (on: boolean) => setPicked(new Set(on ? items.map(({ id }) => id) : []));
        return (
          <div className="stack">
            <div className="row">
              <p className="grow">
                {plural(items.length, "difference")}, shown as the change that {to.name} would get.
              </p>
              {canEdit && (
                <>
                  <Checkbox label="Select all" checked={keys.length === items.length} onChange={pickAll} />
                  <Opens
                    look="primary"
                    disabled={keys.length === 0}
                    dialog={(close) => <Promote from={from} to={to} keys={keys} onClose={close} />}
                  >
                    Promote {keys.length > 0 && count(keys.length)}
                  </Opens>
                </>
              )}
            </div>
            {items.slice(0, SHOWN_ITEMS).map(({ id, key, kind, changes }) => (
              <div key={id} className="card stack">
                <div className="row name">
                  {canEdit ? (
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
                <Diff changes={changes} />
              </div>
            ))}
            {items.length > SHOWN_ITEMS && (
              <p className="hint">And {count(items.length - SHOWN_ITEMS)} more.</p>
            )}
          </div>
        );
      }}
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
            <Select
              aria-label="Promote from"
              value={from.key}
              options={others.map(({ key, name }) => [key, name])}
              onChange={setFrom}
            />
            <ArrowRight aria-hidden />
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
