import { type ReactNode, useState } from "react";
import type { Actor, Phrase } from "../api/types";
import { Sentence, Sentences } from "../changes/Sentences";
import { plural, words } from "../lib/format";
import { Badge, When } from "../ui/feedback";

const SENTENCES_IN_ROW = 2;

export const actorName = ({ type, name }: Actor) =>
  type === "root" ? "Admin token" : type === "token" ? `${name} (API token)` : name;

/** A config's actions are named `flag.…` too, so those go without their noun. The key stands beside them. */
const titleOf = (action: string) =>
  words(action.replace(/^flag[._]/, "").replace("feature_flag", "workspace_flag")).replace(
    /^Key /,
    "SDK key ",
  );

/** What a change was about: its keys if they are few. */
export function subject(items: { key: string }[], total: number): string {
  const keys = [...new Set(items.map(({ key }) => key))];
  return total > items.length || keys.length > 3 ? plural(total, "change") : keys.join(", ");
}

interface EntryProps {
  record: {
    action: string;
    actor: Actor;
    markedSummary: Phrase[][];
    comment: string | null;
    notable?: boolean;
  };
  subject?: string | null;
  at: string;
  badge?: ReactNode;
  where?: ReactNode;
  startsOpen?: boolean;
  /** Drawn only once it is opened. */
  children: ReactNode;
}

/** One row of a history: what happened, where and why. It opens to show the rest. */
export function Entry({ record, subject, at, badge, where, startsOpen = false, children }: EntryProps) {
  const { action, actor, markedSummary, comment, notable } = record;
  const [isOpen, setOpen] = useState(startsOpen);
  const rest = markedSummary.slice(SENTENCES_IN_ROW);
  return (
    <li data-notable={notable || undefined}>
      <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          {badge}
          <span className="grow">
            <b>{titleOf(action)}</b> {subject && <code className="muted">{subject}</code>} {where}{" "}
            {notable && <Badge tone="warn">Notable</Badge>}
          </span>
          <span className="hint">
            {actorName(actor)} · <When at={at} />
          </span>
          <span className="account-of">
            {markedSummary.slice(0, SENTENCES_IN_ROW).map((phrases, index) => (
              <Sentence key={index} phrases={phrases} />
            ))}
            {rest.length > 0 && !isOpen && <span className="hint">And more.</span>}
            {comment && <q className="why">{comment}</q>}
          </span>
        </summary>
        {isOpen && (
          <div className="stack tight">
            <Sentences sentences={rest} />
            {children}
          </div>
        )}
      </details>
    </li>
  );
}
