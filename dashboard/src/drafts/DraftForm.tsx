// The way from an edited state to a saved one: problems in place, a review, and what to do about a conflict.

import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useMemo, useState } from "react";
import { api, hasStatus, problemsOf } from "../api/client";
import { useDryRun } from "../api/hooks";
import type { Space } from "../api/types";
import { useProject } from "../app/scope";
import type { Change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { plural } from "../lib/format";
import { useDebounced } from "../lib/hooks";
import { isObject, type JsonObject, toJson } from "../lib/json";
import { ProblemsContext } from "../rules/problems";
import { Button } from "../ui/controls";
import { type Closable, Confirm } from "../ui/dialogs";
import { Badge, Loaded, Notice } from "../ui/feedback";
import { JsonInput } from "../ui/JsonInput";
import { Conflict } from "./Conflict";
import { LeaveGuard } from "./LeaveGuard";
import { Preview } from "./Preview";
import type { Draft } from "./useDraft";

const TYPING_PAUSE_MS = 500;

interface DraftProps<State extends object> {
  item: { type: Space; key: string };
  draft: Draft<State>;
  /** The draft as the item's state route takes it. */
  body: JsonObject;
  /** Saves the draft, unless its ETag is out of date. */
  change: Change;
}

function useProblems({ item, body }: Pick<DraftProps<object>, "item" | "body">, isDirty: boolean) {
  const { envId } = useProject();
  const text = useMemo(
    () => (isDirty ? toJson({ ...item, state: body, contexts: [] }) : ""),
    [item, body, isDirty],
  );
  const settled = useDebounced(text, TYPING_PAUSE_MS);
  const { data } = useQuery({
    queryKey: ["problems", envId, settled],
    enabled: settled !== "",
    gcTime: 0,
    placeholderData: keepPreviousData,
    queryFn: () =>
      api("POST /envs/{envId}/preview", { envId, body: new Blob([settled]) }).then(() => [], problemsOf),
  });
  const problems = (isDirty && data) || [];
  return problems.map((problem) => ({ ...problem, path: problem.path.replace(/^state\./, "") }));
}

function requireContexts(value: unknown) {
  if (!Array.isArray(value) || !value.every(isObject))
    throw new Error("Enter a list of contexts, each an object.");
}

function OwnContexts({ item, body }: Pick<DraftProps<object>, "item" | "body">) {
  const { envId } = useProject();
  const [contexts, setContexts] = useState<JsonObject[]>([{ key: "user-123", plan: "pro" }]);
  const settled = useDebounced(contexts, TYPING_PAUSE_MS);
  const preview = useDryRun("POST /envs/{envId}/preview", {
    envId,
    body: { ...item, state: body, contexts: settled },
  });
  return (
    <>
      <JsonInput label="Contexts to try" value={contexts} onChange={setContexts} check={requireContexts} />
      <Loaded query={preview}>{({ results }) => <Preview results={results} />}</Loaded>
    </>
  );
}

function Review<State extends object>({
  item,
  draft,
  body,
  change,
  onClose,
  onConflict,
}: DraftProps<State> & Closable & { onConflict: () => void }) {
  const { env } = useProject();
  const [triesOwn, setTriesOwn] = useState(false);

  return (
    <ChangeDialog
      title={`Review changes to ${item.key}`}
      verb={`Save to ${env.name}`}
      done={`Saved to ${env.name}.`}
      change={change}
      onAccepted={draft.discard}
      onError={(error) => hasStatus(error, 412) && onConflict()}
      extra={
        triesOwn ? (
          <OwnContexts item={item} body={body} />
        ) : (
          <div className="row">
            <Button onClick={() => setTriesOwn(true)}>Try your own contexts</Button>
          </div>
        )
      }
      onClose={onClose}
    />
  );
}

export function DraftForm<State extends object>({
  children,
  ...props
}: DraftProps<State> & { children: ReactNode }) {
  const { draft } = props;
  const [step, setStep] = useState<"editing" | "review" | "conflict">("editing");
  const problems = useProblems(props, draft.isDirty);
  const close = () => setStep("editing");

  return (
    <form
      className="stack loose"
      onSubmit={(event) => {
        event.preventDefault();
        if (draft.isDirty) setStep("review");
      }}
    >
      {draft.isOvertaken && step === "editing" && (
        <Notice tone="warn" action={<Button onClick={() => setStep("conflict")}>See their change</Button>}>
          Someone else changed this while you were editing.
        </Notice>
      )}
      <ProblemsContext value={problems}>{children}</ProblemsContext>
      {draft.isDirty && (
        <div className="save-bar">
          <LeaveGuard />
          <span className="grow">
            Unsaved changes{" "}
            {problems.length > 0 && <Badge tone="bad">{plural(problems.length, "problem")}</Badge>}
          </span>
          <Confirm
            label="Discard"
            title="Discard your changes?"
            verb="Discard"
            danger
            action={async () => draft.discard()}
          >
            <p>The editor goes back to what is saved.</p>
          </Confirm>
          <Button type="submit" look="primary">
            Review and save
          </Button>
        </div>
      )}
      {step === "review" && <Review {...props} onClose={close} onConflict={() => setStep("conflict")} />}
      {/* A choice is about the version that was on screen, so a newer save asks again. */}
      {step === "conflict" && (
        <Conflict key={draft.savedEtag} item={props.item} draft={draft} onClose={close} />
      )}
    </form>
  );
}
