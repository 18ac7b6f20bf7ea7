import { Gauge, Plus } from "lucide-react";
import type { Metric } from "../api/types";
import { useCanInProject, useProject } from "../app/scope";
import { change } from "../changes/change";
import { ConfirmChange } from "../changes/ChangeDialog";
import { toJson } from "../lib/json";
import { capitalised } from "../lib/format";
import { Copyable } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Empty, Loaded } from "../ui/feedback";
import { Page, Section, Table } from "../ui/page";
import { KINDS, useMetrics } from "./data";
import { MetricDialog } from "./MetricDialog";

function Actions({ metric }: { metric: Metric }) {
  const { projectId } = useProject();
  return (
    <div className="row nowrap">
      <Opens dialog={(close) => <MetricDialog metric={metric} onClose={close} />}>Edit</Opens>
      <ConfirmChange
        label="Delete"
        danger
        timings={["now"]}
        title={`Delete ${metric.name}?`}
        verb="Delete"
        done="Deleted."
        change={change("DELETE /projects/{projectId}/metrics/{metricKey}", {
          projectId,
          metricKey: metric.key,
        })}
      >
        <p>Experiments that have ended keep their results.</p>
      </ConfirmChange>
    </div>
  );
}

function HowToSend({ metric: { event, kind } }: { metric: Metric }) {
  const value = kind === "sum" ? 19.5 : undefined;
  const body = toJson({ events: [{ event, key: "user-123", value }] }).replaceAll("'", "'\\''");
  return (
    <Section title="Sending events">
      <p className="muted">
        Name the person by the key that their flags are evaluated with. Burgee gives the event to every
        experiment and rollout that measures it.
      </p>
      <Copyable
        label="the SDK's call"
        text={`flags.track(${toJson(event)}, context${value ? `, { value: ${value} }` : ""});`}
      />
      <Copyable
        label="the request"
        text={`curl ${location.origin}/v1/events -H "X-API-Key: $SDK_KEY" \\\n  -d '${body}'`}
      />
    </Section>
  );
}

export function Metrics() {
  const metrics = useMetrics();
  const canEdit = useCanInProject("editor");
  const create = canEdit && (
    <Opens look="primary" icon={Plus} dialog={(close) => <MetricDialog onClose={close} />}>
      New metric
    </Opens>
  );
  return (
    <Page
      title="Metrics"
      about="What experiments and guarded rollouts measure, in every environment."
      actions={create}
    >
      <Loaded query={metrics}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon={Gauge} title="No metrics yet">
              A metric turns your application's events, such as purchases or errors, into a number for each
              person.
            </Empty>
          ) : (
            <>
              <Table
                label="Metrics"
                columns={["Name", "Event", "For each person", "Better is", "Sent by", "Actions"]}
              >
                {all.map((metric) => (
                  <tr key={metric.key}>
                    <td>
                      <b>{metric.name}</b>
                      <div className="hint">
                        <code>{metric.key}</code>
                      </div>
                    </td>
                    <td>
                      <code>{metric.event}</code>
                    </td>
                    <td>
                      {KINDS[metric.kind]}
                      {metric.cap !== null && `, up to ${metric.cap}`}
                    </td>
                    <td>{capitalised(metric.better)}</td>
                    <td>{metric.clientWritable ? "Servers and clients" : "Servers"}</td>
                    <td>{canEdit && <Actions metric={metric} />}</td>
                  </tr>
                ))}
              </Table>
              <HowToSend metric={all[0]} />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}
