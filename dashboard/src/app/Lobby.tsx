import type { ReactNode } from "react";
import { Link, useRouteError } from "react-router";
import { OtherWorkspaces } from "../sign-in/OtherWorkspaces";
import { Button } from "../ui/controls";

export function Brand() {
  return (
    <Link to="/" className="brand">
      <img src="/favicon.svg" alt="" />
      Burgee
    </Link>
  );
}

/** The frame of screens that belong to no workspace. */
export function Lobby({ title, wide, children }: { title: string; wide?: boolean; children: ReactNode }) {
  return (
    <main className="lobby" data-wide={wide}>
      <title>{`${title} · Burgee`}</title>
      <Brand />
      <div className="card stack">
        <h1>{title}</h1>
        {children}
      </div>
    </main>
  );
}

export function NotFound() {
  return (
    <Lobby title="Nothing is here">
      <p>It may have been deleted, or it may belong to another workspace.</p>
      <OtherWorkspaces staysOnPage />
      <Link to="/">Go to your flags</Link>
    </Lobby>
  );
}

export function SwitchWorkspace() {
  return (
    <Lobby title="Switch workspace">
      <p>This browser is in one workspace at a time, in all its tabs.</p>
      <OtherWorkspaces />
      <Link to="/">Stay in this one</Link>
    </Lobby>
  );
}

export function Crashed() {
  const error = useRouteError();
  return (
    <Lobby title="This screen could not be shown">
      <p>{error instanceof Error ? error.message : "Something unexpected happened."}</p>
      <Button onClick={() => location.reload()}>Reload</Button>
    </Lobby>
  );
}
