// Every write of a flag, config, segment or experiment is described as a `Change` and sent by `submit`.
// `api` does not accept their routes, so the type checker finds a write that goes round this file.

import { type Args, type ChangeRoute, type Reply, send } from "../api/client";
import type { DryRun, Proposal } from "../api/types";
import { raiseAlert } from "../ui/feedback";

export interface Change<R extends ChangeRoute = ChangeRoute> {
  route: R;
  args: Args<R>;
}

/** What any write takes in its query. */
export interface WriteOptions {
  comment?: string;
  propose?: boolean;
  applyAt?: string;
  dryRun?: boolean;
}

/** What the server says a change would do. Promotion and rollback add their own report. */
export type Trial<R extends ChangeRoute = never> = Omit<DryRun, "dryRun"> &
  ([R] extends [never] ? unknown : Reply<R>);

export type Outcome<R extends ChangeRoute> =
  { status: "saved"; reply: Reply<R> } | { status: "proposed"; proposal: Proposal };

const SWITCHES_ON_LATER =
  "A schedule will still switch this flag on later. To keep it off, remove the schedule on the flag's page.";

export const change = <R extends ChangeRoute>(route: R, args: Args<R>): Change<R> => ({ route, args });

const sendWith = <R extends ChangeRoute>({ route, args }: Change<R>, options: WriteOptions) =>
  send(route, { ...args, query: { ...args.query, ...options } });

export const tryOut = async <R extends ChangeRoute>(wanted: Change<R>) =>
  (await sendWith(wanted, { dryRun: true })).data as Trial<R>;

export async function submit<R extends ChangeRoute>(
  wanted: Change<R>,
  options: WriteOptions,
): Promise<Outcome<R>> {
  const { data, status, headers } = await sendWith(wanted, options);
  if (status === 202) return { status: "proposed", proposal: data as unknown as Proposal };
  // Switching off does not wait for its dry run, so this may be the first that anyone hears of it.
  if (headers.get("X-Burgee-Warnings")?.includes("switches_on_later")) raiseAlert(SWITCHES_ON_LATER);
  return { status: "saved", reply: data };
}
