// How an environment is named on screen, so that a protected one looks the same everywhere.

import { ShieldCheck } from "lucide-react";
import type { Environment } from "../api/types";
import { plural } from "../lib/format";

export const optionLabel = ({ name, protection }: Environment) => (protection ? `${name} (protected)` : name);

export function EnvironmentName({ env }: { env: Environment }) {
  if (!env.protection) return <span className="truncate">{env.name}</span>;
  return (
    <span className="protected-name" title={optionLabel(env)}>
      <ShieldCheck aria-hidden />
      <span className="truncate">{env.name}</span>
      <span className="visually-hidden"> (protected)</span>
    </span>
  );
}

export function EnvironmentBadge({ env }: { env: Environment }) {
  return (
    <span className="badge" data-tone={env.protection ? "protected" : undefined}>
      <EnvironmentName env={env} />
    </span>
  );
}

export function ProtectionBanner({ env: { name, protection } }: { env: Environment }) {
  if (!protection) return null;
  return (
    <p className="protection-banner">
      <ShieldCheck aria-hidden />
      <span>
        <b>{name} is protected.</b> A change needs {plural(protection.approvals, "approval")}. Switching off
        needs none.
      </span>
    </p>
  );
}
