import { Smartphone, SquareTerminal } from "lucide-react";
import { api } from "../api/client";
import { useAction, useApi } from "../api/hooks";
import type { Session } from "../api/types";
import { useMe, useWorkspace } from "../app/scope";
import { dateTime } from "../lib/format";
import { Button, Copyable } from "../ui/controls";
import { Confirm, SecretDialog } from "../ui/dialogs";
import { Badge, ErrorNotice, Loaded, When } from "../ui/feedback";
import { Page, Table } from "../ui/page";
import { deviceName } from "./devices";
import { LinkDialog } from "./LinkDialog";
import { signOut } from "./session";

const METHODS: Record<Session["method"], string> = {
  token: "A token",
  link: "A link",
  oidc: "Single sign-on",
  access: "Cloudflare Access",
};

function Row({ session }: { session: Session }) {
  const device = session.isTerminal ? "The command line" : deviceName(session.userAgent);
  return (
    <tr>
      <td className="name" title={session.userAgent ?? undefined}>
        {device} {session.isCurrent && <Badge>This browser</Badge>}
      </td>
      <td>{METHODS[session.method]}</td>
      <td>{session.createdAt ? <When at={session.createdAt} /> : "Unknown"}</td>
      <td>
        <When at={session.expiresAt} />
      </td>
      <td className="actions">
        {session.isCurrent ? (
          <Button look="quiet" onClick={signOut}>
            Sign out here
          </Button>
        ) : (
          <Confirm
            label="End"
            look="quiet"
            danger
            title="End this sign-in?"
            verb="End sign-in"
            done="Ended."
            action={() => api("DELETE /sessions/{sessionId}", { sessionId: session.id })}
          >
            <p>{device} is signed out at once.</p>
            {session.method === "token" && (
              <p>The token that opened it still works. If someone else may have that, have it replaced.</p>
            )}
          </Confirm>
        )}
      </td>
    </tr>
  );
}

export function OwnSignIns() {
  const me = useMe();
  const workspace = useWorkspace();
  const isRoot = me.type === "root";
  const sessions = useApi("GET /sessions", {});
  const terminal = useAction(() => api("POST /sessions/terminal", {}));
  const link = useAction(() =>
    isRoot
      ? api("POST /sessions/link", {})
      : api("POST /workspaces/{workspaceId}/members/{memberId}/link", {
          workspaceId: workspace.id,
          memberId: me.id!,
        }),
  );
  const actions = (
    <>
      {(isRoot || !workspace.requireSso) && (
        <Button icon={Smartphone} disabled={link.isPending} onClick={() => link.mutate()}>
          Link for another device
        </Button>
      )}
      <Button icon={SquareTerminal} disabled={terminal.isPending} onClick={() => terminal.mutate()}>
        Token for the command line
      </Button>
    </>
  );

  return (
    <Page
      title="Your sign-ins"
      about={`Where ${isRoot ? "the admin token" : me.name} is signed in. End any that you do not know.`}
      actions={actions}
    >
      <ErrorNotice error={link.error ?? terminal.error} />
      <Loaded query={sessions}>
        {(all) => (
          <Table label="Sign-ins" columns={["Device", "Signed in with", "Began", "Ends", "Actions"]}>
            {all.map((session) => (
              <Row key={session.id} session={session} />
            ))}
          </Table>
        )}
      </Loaded>
      {link.data && <LinkDialog title="Your sign-in link" link={link.data} onClose={link.reset} />}
      {terminal.data && (
        <SecretDialog
          title="Your token for the command line"
          secret={terminal.data.token}
          onClose={terminal.reset}
        >
          <p>It acts as you until {dateTime(terminal.data.expiresAt)}. Paste it when this command asks:</p>
          <Copyable label="the command" text={`burgee login ${location.origin}`} />
        </SecretDialog>
      )}
    </Page>
  );
}
