import { useQuery } from "@tanstack/react-query";
import { UserSearch } from "lucide-react";
import { useMemo, useState } from "react";
import { Link } from "react-router";
import type { Evaluation } from "../api/types";
import { useProject } from "../app/scope";
import { flagsQuery } from "../flags/data";
import { count } from "../lib/format";
import { type JsonObject, toJson } from "../lib/json";
import { byText, search, toEntry } from "../list/search";
import { useProjectAttributes } from "../rules/suggestions";
import { useBatches } from "../ui/batches";
import { Input } from "../ui/controls";
import { Empty, Loaded } from "../ui/feedback";
import { Page, Table } from "../ui/page";
import { Value } from "../ui/values";
import { keyOf, writeContext } from "./context";
import { ContextForm, useAskedContext } from "./ContextForm";
import { describeReason, useExplanations } from "./explanations";

const SHOWN_FLAGS = 100;

function Results({ context, evaluations }: { context: JsonObject; evaluations: Record<string, Evaluation> }) {
  const { envId, path } = useProject();
  const flags = useQuery(flagsQuery(envId)).data;
  const [query, setQuery] = useState("");
  const entries = useMemo(
    () =>
      Object.keys(evaluations)
        .map((key) => flags?.get(key) ?? { key, name: key })
        .toSorted((a, b) => byText(a.name, b.name))
        .map(toEntry),
    [evaluations, flags],
  );
  const matching = search(entries, query);
  const { shown, showMore } = useBatches(matching, SHOWN_FLAGS);
  const address = `?${new URLSearchParams({ context: writeContext(context) })}`;

  return (
    <div className="stack">
      <search className="row">
        <h2 className="grow">What {keyOf(context) ?? "someone with no key"} gets</h2>
        <Input
          type="search"
          aria-label="Filter"
          placeholder="Name, key or #tag"
          value={query}
          onChange={setQuery}
        />
        <span className="hint" role="status">
          {count(matching.length)} of {count(entries.length)}
        </span>
      </search>
      <Table label="Values" columns={["Flag", "Value", "Why"]}>
        {shown.map(({ key, name }) => (
          <tr key={key}>
            <td>
              <Link className="name" to={path("flags", key)}>
                {name}
              </Link>
            </td>
            <td>
              <Value value={evaluations[key].value} />
            </td>
            <td>
              <Link to={path("flags", key, "explain") + address}>{describeReason(evaluations[key])}</Link>
            </td>
          </tr>
        ))}
      </Table>
      {showMore && <div className="row">{showMore}</div>}
    </div>
  );
}

function Answers({ context }: { context: JsonObject }) {
  return (
    <div className="stack">
      <Loaded query={useExplanations(context)}>
        {({ evaluations }) => <Results context={context} evaluations={evaluations} />}
      </Loaded>
    </div>
  );
}

export function LookUp() {
  const { env } = useProject();
  const { asked } = useAskedContext();
  return (
    <Page
      title="Look up a person"
      about={`Every flag's value for one person in ${env.name}. Burgee keeps no profiles, so enter the attributes that your app sends.`}
    >
      <div className="explain">
        <ContextForm attributes={useProjectAttributes(true)} verb="Look up" />
        {asked ? (
          <Answers key={toJson(asked)} context={asked} />
        ) : (
          <Empty icon={UserSearch} title="Who are you looking for?">
            Enter their key. Looking changes nothing, and is not counted in analytics or experiments.
          </Empty>
        )}
      </div>
    </Page>
  );
}
