import { useEffect, useState } from "react";
import { useMe } from "../app/scope";
import { differences, isSame } from "../lib/json";
import { merge, type Side } from "./merge";
import { keepOnReload, keptDraft } from "./reload";

export type Draft<State extends object> = ReturnType<typeof useDraft<State>>;

interface Edit<State> {
  base: State;
  etag: string;
  state: State;
}

function restore<State extends object>(name: string, saved: State): Edit<State> | undefined {
  const kept = keptDraft(name) as Edit<State> | null | undefined;
  if (!kept) return undefined;
  // JSON drops a member that is `undefined`, as an inherited value is.
  const unset = Object.fromEntries(Object.keys(saved).map((member) => [member, undefined]));
  const [base, state] = [kept.base, kept.state].map((members) => ({ ...unset, ...members }));
  return isSame(state, saved) ? undefined : { base, etag: kept.etag, state };
}

/**
 * Unsaved edits to a state that others may change meanwhile. With no edits it follows the server.
 * With edits it holds on to the ETag that they were made against, so that saving over a change fails.
 * `subject` names what is edited, so that a reload finds the draft. Remount to edit something else.
 */
export function useDraft<State extends object>(subject: string, saved: State, etag: string) {
  const draftName = `${useMe().id}.${subject}`;
  const [edit, setEdit] = useState(() => restore(draftName, saved));
  useEffect(() => keepOnReload(draftName, edit ?? null), [draftName, edit]);
  const isOvertaken = edit !== undefined && !isSame(edit.base, saved);

  /** The draft joined with what is saved now. */
  const merged = (choices?: Record<string, Side>) =>
    merge({ base: edit?.base ?? saved, mine: edit?.state ?? saved, theirs: saved }, choices);

  return {
    merged,
    savedEtag: etag,
    state: edit?.state ?? saved,
    isDirty: edit !== undefined,
    /** Someone else has changed what this draft is based on. */
    isOvertaken,
    // A write to anything outside the draft, such as a switch, moves the ETag but is no conflict.
    etag: isOvertaken ? edit.etag : etag,
    theirChanges: () => differences(edit?.base ?? saved, saved),

    set(patch: Partial<State>) {
      setEdit((current = { base: saved, etag, state: saved }) => {
        const state = { ...current.state, ...patch };
        return isSame(state, current.base) ? undefined : { ...current, state };
      });
    },
    discard: () => setEdit(undefined),

    /** Moves the draft on to the saved state, keeping both sides' changes. */
    rebase(choices: Record<string, Side>) {
      const { state } = merged(choices);
      setEdit(isSame(state, saved) ? undefined : { base: saved, etag, state });
    },
  };
}
