import { Plus, ShieldCheck } from "lucide-react";
import { Link } from "react-router";
import type { EnvironmentFlag, Rollout } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { useFlag } from "../flags/data";
import { Opens } from "../ui/dialogs";
import { Empty, ErrorNotice, Loaded, Notice, When } from "../ui/feedback";
import { Section } from "../ui/page";
import { useEvidence, useRollouts } from "./data";
import { isLive, statusOf } from "./plan";
import { RolloutCard } from "./RolloutCard";
import { StartDialog } from "./StartDialog";

/** For this long, the flag's page says that a guard took its rollout back. */
const NEWS_MS = 7 * 86_400_000;

/** On the flag's first page: a rollout that is under way, or was lately taken back with nobody looking. */
export function RolloutNotice({ flag }: { flag: EnvironmentFlag }) {
  const { path } = useProject();
  const latest = useRollouts(flag).data?.[0];
  if (!latest) return null;
  const { cause, reason, percent, endedAt } = latest;
  const isNews = cause === "harm" && endedAt !== null && Date.now() - Date.parse(endedAt) < NEWS_MS;
  if (!isLive(latest) && !isNews) return null;
  const { label, tone = "accent" } = statusOf(latest);
  return (
    <Notice tone={tone}>
      <Link to={path("flags", flag.key, "rollouts")}>A guarded rollout</Link>{" "}
      {endedAt ? (
        <>
          was rolled back <When at={endedAt} />.
        </>
      ) : (
        `is ${label.toLowerCase()} at ${percent}%.`
      )}{" "}
      {reason ?? "Saving an edit here pauses it."}
    </Notice>
  );
}

function LatestRollout({ listed }: { listed: Rollout }) {
  const { rollout, error, refetch } = useEvidence(listed);
  return (
    <>
      <ErrorNotice error={error} retry={refetch} />
      <RolloutCard rollout={rollout} />
    </>
  );
}

export function Rollouts() {
  const flag = useFlag();
  const { env } = useProject();
  const start = useCanHere("editor") && !flag.rollout && (
    <Opens icon={Plus} dialog={(close) => <StartDialog onClose={close} />}>
      New rollout
    </Opens>
  );
  return (
    <Section title={`Guarded rollouts in ${env.name}`} actions={start}>
      <Loaded query={useRollouts(flag)}>
        {([latest, ...earlier]) =>
          latest ? (
            <>
              <LatestRollout key={latest.id} listed={latest} />
              {earlier.map((rollout) => (
                <RolloutCard key={rollout.id} rollout={rollout} />
              ))}
            </>
          ) : (
            <Empty icon={ShieldCheck} title="No rollouts here">
              A guarded rollout gives a new value to more and more people, and takes it back by itself if a
              metric gets worse.
            </Empty>
          )
        }
      </Loaded>
    </Section>
  );
}
