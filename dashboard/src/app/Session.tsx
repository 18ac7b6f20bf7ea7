import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { Outlet, ScrollRestoration } from "react-router";
import type { Me } from "../api/types";
import { sessionQuery } from "../sign-in/session";
import { SignIn } from "../sign-in/SignIn";
import { Loaded, Toaster } from "../ui/feedback";
import { MeContext } from "./scope";

/** Shows the screens to whoever is signed in. They stay mounted when a session ends, so drafts survive. */
export function Session() {
  const session = useQuery(sessionQuery);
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
