import { type ReactNode, useState } from "react";
import type { Actor } from "../api/types";
import { plural, words } from "../lib/format";
import { When } from "../ui/feedback";

export const actorName = ({ type, name }: Actor) =>
  type === "root" ? "Admin token" : type === "token" ? `${name} (API token)` : name;

/** What a change was about: its keys if they are few. */
export function subject(items: { key: string }[], total: number): string {
  const keys = [...new Set(items.map(({ key }) => key))];
  return total > items.length || keys.length > 3 ? plural(total, "change") : keys.join(", ");
}

interface EntryProps {
  action: string;
  subject?: string | null;
  actor: Actor;
  at: string;
  badge?: ReactNode;
  startsOpen?: boolean;
  /** Drawn only once it is opened. */
  children: ReactNode;
}

/** One line of a history, which opens to show more. */
export function Entry({ action, subject, actor, at, badge, startsOpen = false, children }: EntryProps) {
  const [isOpen, setOpen] = useState(startsOpen);
  return (
    <li>
      <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          {badge}
          <span className="grow">
            <b>{words(action.replace("feature_flag", "workspace_flag"))}</b>{" "}
            {subject && <code className="muted">{subject}</code>}
          </span>
          <span className="hint">
            {actorName(actor)} · <When at={at} />
          </span>
        </summary>
        {isOpen && <div className="stack">{children}</div>}
      </details>
    </li>
  );
}
