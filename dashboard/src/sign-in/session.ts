import { queryOptions } from "@tanstack/react-query";
import { api, hasStatus } from "../api/client";
import { SESSION_KEY, useApi } from "../api/hooks";
import type { Me } from "../api/types";
import { toast } from "../ui/feedback";

/** Null while nobody is signed in. */
export const sessionQuery = queryOptions({
  queryKey: SESSION_KEY,
  queryFn: () => api("GET /me", {}).catch((error) => (hasStatus(error, 401) ? null : Promise.reject(error))),
});

/** Whether the instance is set up for single sign-on. */
export function useHasProvider() {
  const providers = useApi("GET /sign-in", {}).data;
  return Boolean(providers?.oidc || providers?.access);
}

export const nameOf = (me: Me) => (me.type === "root" ? "Admin token" : me.name);

export const signOut = () =>
  api("DELETE /sessions", {}).then(
    () => location.assign("/"),
    (error) => toast(error.message),
  );

function takeRefusal() {
  const encoded = /(?:^|; )burgee_refusal=([^;]+)/.exec(document.cookie)?.[1];
  if (!encoded) return undefined;
  document.cookie = "burgee_refusal=; Path=/; Max-Age=0";
  // Unlike decodeURIComponent, this cannot throw.
  return new URLSearchParams(`reason=${encoded}`).get("reason");
}

/** Why the single sign-on that led to this page was refused, if it was. */
export const refusal = takeRefusal();
