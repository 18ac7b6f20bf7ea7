// Which environments the list shows side by side.

import * as Headless from "@headlessui/react";
import { useQueries } from "@tanstack/react-query";
import { Columns3 } from "lucide-react";
import type { Environment, EnvironmentFlag } from "../api/types";
import { optionLabel } from "../app/EnvironmentName";
import { useProject } from "../app/scope";
import { flagsQuery, nearbyEnvironments } from "../flags/data";
import { useSearchParam } from "../lib/hooks";
import { Button, Checkbox } from "../ui/controls";
import { Notice } from "../ui/feedback";

export interface Column {
  env: Environment;
  flags?: Map<string, EnvironmentFlag>;
  error: Error | null;
  retry: () => void;
}

// No key holds a slash.
const SEPARATOR = "/";

function useShownEnvironments() {
  const scope = useProject();
  const [chosen, choose] = useSearchParam("envs");
  const keys = [...chosen.split(SEPARATOR), scope.env.key];
  const shown = chosen
    ? scope.environments.filter(({ key }) => keys.includes(key))
    : nearbyEnvironments(scope);
  return { shown, show: (envs: Environment[]) => choose(envs.map(({ key }) => key).join(SEPARATOR)) };
}

export function useColumns(): Column[] {
  const { shown } = useShownEnvironments();
  const queries = useQueries({ queries: shown.map(({ id }) => flagsQuery(id)) });
  return shown.map((env, index) => {
    const { data: flags, error, refetch: retry } = queries[index];
    return { env, flags, error, retry };
  });
}

/** The page itself tells of the current environment's. */
export function ColumnErrors({ columns }: { columns: Column[] }) {
  const { envId } = useProject();
  return columns
    .filter(({ env, error }) => error && env.id !== envId)
    .map(({ env, error, retry }) => (
      <Notice key={env.id} tone="bad" action={<Button onClick={() => retry()}>Try again</Button>}>
        The column for {env.name} is missing or out of date. {error?.message}
      </Notice>
    ));
}

/** Offered when the project has more environments than the list shows unasked. */
export function ColumnChoice() {
  const scope = useProject();
  const { shown, show } = useShownEnvironments();
  if (nearbyEnvironments(scope).length === scope.environments.length) return null;
  return (
    <Headless.Popover className="column-choice">
      <Headless.PopoverButton className="button">
        <Columns3 aria-hidden /> {shown.length} of {scope.environments.length} environments
      </Headless.PopoverButton>
      <Headless.PopoverPanel className="card stack tight">
        {scope.environments.map((env) => (
          <Checkbox
            key={env.id}
            label={optionLabel(env)}
            checked={shown.includes(env)}
            disabled={env === scope.env}
            onChange={(on) => show(on ? [...shown, env] : shown.filter((other) => other !== env))}
          />
        ))}
      </Headless.PopoverPanel>
    </Headless.Popover>
  );
}
