import { useRef, useState } from "react";
import { useReadOnDemand } from "../api/hooks";
import { useCanHere, useCanInProject, useProject } from "../app/scope";
import { type Change, change, tryOut } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { KEEP_SWITCHES } from "../history/CopyDialogs";
import { Button, Checkbox, Field, Input, Select } from "../ui/controls";
import { ErrorNotice } from "../ui/feedback";
import { Page, Section } from "../ui/page";
import { Export } from "./Export";
import { changesAnything, type Report, TransferReport, trialOf } from "./TransferReport";

const FORMATS = [
  ["unleash", "Unleash"],
  ["launchdarkly", "LaunchDarkly"],
  ["burgee", "A Burgee export"],
] as const;

type Format = (typeof FORMATS)[number][0];

const HINTS: Record<Format, string> = {
  unleash: "An export, the answer of /api/client/features, or an SDK's backup. Nobody changes bucket.",
  launchdarkly:
    "The REST API's full list of flags, a server SDK's payload, or a flag file. Nobody changes bucket.",
  burgee: "Makes the whole project match the file, in every environment.",
};

/** A browser refuses to read a file that was edited after it was chosen, as one is after a failed check. */
async function readChosenFile(picker: HTMLInputElement): Promise<Blob> {
  try {
    return new Blob([await picker.files![0].arrayBuffer()]);
  } catch {
    picker.value = "";
    throw new Error("The file has changed or moved since you chose it. Choose it again.");
  }
}

function Import() {
  const { project, projectId, env, envId } = useProject();
  const [format, setFormat] = useState<Format>("unleash");
  const canEditProject = useCanInProject("editor");
  const picker = useRef<HTMLInputElement>(null);
  const [prune, setPrune] = useState(false);
  const [keepSwitches, setKeepSwitches] = useState(true);
  const [environment, setEnvironment] = useState("");
  const [clientVisible, setClientVisible] = useState(false);
  const target = format === "burgee" ? project.name : env.name;

  // Given the revision that was checked, a flag that is made after the check cannot be deleted unseen.
  const importOf = (body: Blob, revision?: number): Change =>
    format === "burgee"
      ? change("PUT /projects/{projectId}/export", {
          projectId,
          body,
          query: { prune, keepSwitches },
          ifMatch: revision === undefined ? undefined : `"${projectId}-${revision}"`,
        })
      : change("POST /envs/{envId}/import", {
          envId,
          body,
          query: { format, clientVisible, environment: environment.trim() || undefined },
        });

  const check = useReadOnDemand(async () => {
    // The bytes that were checked are the ones imported, even if the file changes in between.
    const body = await readChosenFile(picker.current!);
    return { body, report: (await tryOut(importOf(body))) as Report };
  });
  const { data: plan } = check;

  return (
    <Section title="Import" about="You see what would change before anything does.">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          check.mutate();
        }}
      >
        <fieldset className="stack" disabled={check.isPending}>
          <Field label="From" hint={HINTS[format]}>
            <Select
              value={format}
              options={FORMATS.filter(([name]) => name !== "burgee" || canEditProject)}
              onChange={setFormat}
            />
          </Field>
          <label className="field">
            <span>File</span>
            <input ref={picker} type="file" required />
          </label>
          {format === "burgee" ? (
            <>
              <Checkbox
                label="Delete the flags, segments, metrics and environments that the file lacks"
                checked={prune}
                onChange={setPrune}
              />
              <Checkbox label={KEEP_SWITCHES} checked={keepSwitches} onChange={setKeepSwitches} />
            </>
          ) : (
            <>
              <Field
                label="Environment in the file"
                hint="Needed if the file has several. Checking the file lists them."
              >
                <Input value={environment} onChange={setEnvironment} />
              </Field>
              <Checkbox
                label="Let client keys see the new flags"
                checked={clientVisible}
                onChange={setClientVisible}
              />
            </>
          )}
          <ErrorNotice error={check.error} />
          <div className="row">
            <Button type="submit" look="primary">
              Check the file
            </Button>
            <span className="hint">{check.isPending ? "Checking…" : `For ${target}`}</span>
          </div>
        </fieldset>
      </form>
      {plan && (
        <ChangeDialog
          title={`Import into ${target}?`}
          verb="Import"
          done="Imported."
          danger={plan.report.deleted.length > 0}
          confirmWith={plan.report.deleted.length > 0 ? project.key : undefined}
          disabled={!changesAnything(plan.report)}
          change={importOf(plan.body, plan.report.revision)}
          tried={trialOf(plan.report)}
          onClose={check.reset}
        >
          <TransferReport report={plan.report} />
        </ChangeDialog>
      )}
    </Section>
  );
}

export function Transfer() {
  return (
    <Page
      title="Import and export"
      about="Move in from another service, keep a backup, or keep your flags in git."
    >
      <div className="columns">
        {useCanHere("editor") && <Import />}
        <Export />
      </div>
    </Page>
  );
}
