// Calls a route as a row of routes.js describes it.

export const REFUSALS = {
  U: "401 unauthorized",
  R: "403 insufficient_role",
  S: "403 scope_denied",
  A: "403 approval_not_supported",
  O: "403 own_proposal",
  N: "404 not_found",
};

/** Gives the sign for what happened, or else its status and code. */
export async function attempt(route, { body, query, passes }, w, parameters, secret) {
  const [method, template] = route.split(" ");
  const ids = { workspaceId: w.workspace.id, projectId: w.project.id, envId: w.env.id, flagId: w.flag.id };
  const values = { ...ids, envKey: w.env.key, key: w.flag.key, ...parameters };
  const path = template.replace(/\{(\w+)}/g, (_, name) => values[name]);
  const response = await fetch(`${w.burgee.url}${path}?${new URLSearchParams(query?.(w))}`, {
    method,
    headers: secret ? { authorization: `Bearer ${secret}` } : {},
    body: body && JSON.stringify(body(w, { ...values, secret })),
  });
  const { status } = response;
  const isStream = response.headers.get("content-type")?.startsWith("text/event-stream");
  const text = isStream ? await response.body.cancel() : await response.text();
  if (status === 202 && passes !== 202) return "P";
  if (passes ? status === passes : response.ok) return "+";
  // OFREP's errors have a shape of their own.
  const outcome = `${status} ${path.startsWith("/ofrep/") ? "unauthorized" : JSON.parse(text).code}`;
  return Object.keys(REFUSALS).find((sign) => REFUSALS[sign] === outcome) ?? outcome;
}
