import { Download } from "lucide-react";
import { sendForText } from "../api/client";
import { useReadOnDemand } from "../api/hooks";
import { useProject } from "../app/scope";
import { Button } from "../ui/controls";
import { ErrorNotice } from "../ui/feedback";
import { Section } from "../ui/page";

/** Long enough for any browser to have begun reading it. */
const FILE_LIFETIME_MS = 60_000;

function saveFile(name: string, text: string) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), FILE_LIFETIME_MS);
}

export function Export() {
  const { project, projectId } = useProject();
  // A plain link could neither wait for a busy server nor say why it failed.
  const download = useReadOnDemand(async () => {
    const { text } = await sendForText("GET /projects/{projectId}/export", { projectId });
    saveFile(`${project.key}.burgee.json`, text);
  });
  return (
    <Section title="Export" about="The whole project as one JSON document.">
      <div className="card stack">
        <p>
          It holds every flag, config and segment in every environment, and no secrets. The same project
          always gives the same text.
        </p>
        <ErrorNotice error={download.error} />
        <div className="row">
          <Button icon={Download} disabled={download.isPending} onClick={() => download.mutate()}>
            Download
          </Button>
          {download.isPending && <span className="hint">Exporting…</span>}
        </div>
      </div>
    </Section>
  );
}
