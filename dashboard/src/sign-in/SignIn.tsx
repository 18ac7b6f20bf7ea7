import { useState } from "react";
import { useLocation } from "react-router";
import { api } from "../api/client";
import { useAction, useApi } from "../api/hooks";
import type { Me, Providers } from "../api/types";
import { Lobby } from "../app/Lobby";
import { Button, Field, Input } from "../ui/controls";
import { ErrorNotice, Loading, Notice } from "../ui/feedback";
import { refusal, useHasProvider } from "./session";

const PROVIDERS = [
  ["oidc", "single sign-on"],
  ["access", "Cloudflare Access"],
] as const;

function ProviderButtons({ providers }: { providers: Providers }) {
  const { pathname, search, hash } = useLocation();
  const query = new URLSearchParams({ returnTo: pathname + search + hash });
  // The provider would otherwise go straight on with the account that was refused.
  if (refusal) query.set("chooseAccount", "true");
  return PROVIDERS.filter(([route]) => providers[route]).map(([route, name]) => (
    <a key={route} className="button" data-look="primary" href={`/api/v1/sign-in/${route}?${query}`}>
      Continue with {name}
    </a>
  ));
}

function TokenForm({ previous, isOnlyWay }: { previous?: Me; isOnlyWay: boolean }) {
  const [token, setToken] = useState("");
  const signIn = useAction(async () => {
    const me = await api("POST /sessions", { body: { token: token.trim() } });
    // Someone else must not inherit what was on screen.
    if (previous && previous.id !== me.id) location.reload();
  });
  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        signIn.mutate();
      }}
    >
      <Field
        label={isOnlyWay ? "Token" : "Or use a token"}
        hint="Your member token, or the admin token that was printed when Burgee was started or deployed."
      >
        <Input
          type="password"
          autoComplete="current-password"
          autoFocus={isOnlyWay}
          required
          value={token}
          onChange={setToken}
        />
      </Field>
      <ErrorNotice error={signIn.error} />
      <Button type="submit" look={isOnlyWay ? "primary" : undefined} disabled={signIn.isPending}>
        Sign in
      </Button>
    </form>
  );
}

/** `previous` is whoever was signed in on this page until their session ended. */
export function SignIn({ previous }: { previous?: Me }) {
  const { data: providers, isPending } = useApi("GET /sign-in", {});
  const hasProvider = useHasProvider();
  return (
    <Lobby title="Sign in">
      {previous && <p>Your session has ended. Sign in again to carry on where you were.</p>}
      {refusal && !previous && <Notice tone="bad">{refusal}</Notice>}
      {providers?.problems.map((problem) => (
        <Notice key={problem} tone="warn">
          {problem}
        </Notice>
      ))}
      {providers && <ProviderButtons providers={providers} />}
      {isPending ? <Loading /> : <TokenForm previous={previous} isOnlyWay={!hasProvider} />}
      {providers && !hasProvider && <p className="hint">With no token, ask an admin for a sign-in link.</p>}
    </Lobby>
  );
}
