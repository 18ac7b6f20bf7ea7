// The page that a sign-in link opens. Its secret is the address's fragment.

import { useMutation, useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import { Link, Navigate, useLocation } from "react-router";
import { api, hasStatus } from "../api/client";
import type { Me } from "../api/types";
import { Lobby } from "../app/Lobby";
import { Button } from "../ui/controls";
import { ErrorNotice, Loaded, Loading } from "../ui/feedback";
import { nameOf, sessionQuery } from "./session";

function Following({ secret, me }: { secret: string; me: Me | null }) {
  const { mutate, error, isIdle } = useMutation({
    mutationFn: () => api("POST /sessions", { body: { token: secret } }),
    onSuccess: () => location.replace("/"),
  });
  useEffect(() => {
    if (!me && isIdle) mutate();
  }, [me, isIdle, mutate]);

  if (error) {
    return (
      <>
        <ErrorNotice error={error} retry={hasStatus(error, 401) ? undefined : mutate} />
        <Link to="/">{me ? "Go to your flags" : "Sign in another way"}</Link>
      </>
    );
  }
  if (!me || !isIdle) return <Loading />;
  // An admin who opens an invitation would use it up, and a stranger's link would swap who is signed in.
  return (
    <>
      <p>
        This browser is already signed in: <b>{nameOf(me)}</b>. The link works once, and signs in whoever it
        was made for.
      </p>
      <Button look="primary" onClick={() => mutate()}>
        Use the link
      </Button>
      <Link to="/">Stay as you are</Link>
    </>
  );
}

export function FollowLink() {
  const secret = useLocation().hash.slice(1);
  const session = useQuery(sessionQuery);
  if (!secret) return <Navigate replace to="/" />;
  return (
    <Lobby title="Sign in with a link">
      <Loaded query={session}>{(me) => <Following key={secret} secret={secret} me={me} />}</Loaded>
    </Lobby>
  );
}
