// Every write of a flag, config, segment or experiment is described as a `Change` and sent by `submit`.
// `api` does not accept their routes, so the type checker finds a write that goes round this file.

import { type Args, type ChangeRoute, type Reply, send } from "../api/client";

export interface Change<R extends ChangeRoute = ChangeRoute> {
  route: R;
  args: Args<R>;
}

export type Outcome<R extends ChangeRoute> = { status: "saved"; reply: Reply<R> } | { status: "proposed" };

export const change = <R extends ChangeRoute>(route: R, args: Args<R>): Change<R> => ({ route, args });

export async function submit<R extends ChangeRoute>({ route, args }: Change<R>): Promise<Outcome<R>> {
  const { data, status } = await send(route, args);
  return status === 202 ? { status: "proposed" } : { status: "saved", reply: data };
}
