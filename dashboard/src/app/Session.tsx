import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { Outlet, ScrollRestoration } from "react-router";
import { api, hasStatus } from "../api/client";
import { SESSION_KEY, useAction } from "../api/hooks";
import type { Me } from "../api/types";
import { Button, Field, Input } from "../ui/controls";
import { ErrorNotice, Loaded, toast, Toaster } from "../ui/feedback";
import { Lobby } from "./Lobby";
import { MeContext } from "./scope";

const whoAmI = () =>
  api("GET /me", {}).catch((error) => (hasStatus(error, 401) ? null : Promise.reject(error)));

export const signOut = () =>
  api("DELETE /sessions", {}).then(
    () => location.assign("/"),
    (error) => toast(error.message),
  );

function SignIn({ previous }: { previous?: Me }) {
  const [token, setToken] = useState("");
  const signIn = useAction(async () => {
    const me = await api("POST /sessions", { body: { token: token.trim() } });
    // Someone else must not inherit what was on screen.
    if (previous && previous.id !== me.id) location.reload();
  });
  return (
    <Lobby title="Sign in">
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          signIn.mutate();
        }}
      >
        {previous && <p>Your session has ended. Sign in again to carry on where you were.</p>}
        <Field
          label="Token"
          hint="Your member token, or the admin token that was printed when Burgee was started or deployed."
        >
          <Input
            type="password"
            autoComplete="current-password"
            autoFocus
            required
            value={token}
            onChange={setToken}
          />
        </Field>
        <ErrorNotice error={signIn.error} />
        <Button type="submit" look="primary" disabled={signIn.isPending}>
          Sign in
        </Button>
      </form>
    </Lobby>
  );
}

/** Shows the screens to whoever is signed in. They stay mounted when a session ends, so drafts survive. */
export function Session() {
  const session = useQuery({ queryKey: SESSION_KEY, queryFn: whoAmI });
  const [me, setMe] = useState<Me>();
  if (session.data && session.data !== me) setMe(session.data);

  return (
    <>
      {session.data === undefined && <Loaded query={session}>{() => null}</Loaded>}
      {session.data === null && <SignIn previous={me} />}
      {me && (
        <MeContext value={me}>
          <div hidden={!session.data}>
            <Outlet />
          </div>
        </MeContext>
      )}
      <Toaster />
      <ScrollRestoration />
    </>
  );
}
