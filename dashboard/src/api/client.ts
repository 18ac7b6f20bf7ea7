// The one way to the API. A route is named as in openapi.json, which also gives its types.

import { isObject, parseJson, toJson } from "../lib/json";
import type { Routes } from "./types";

export type Route = keyof Routes;
export type Reply<R extends Route> = Routes[R]["reply"];

type Collection = "flags" | "configs" | "segments" | "metrics";

/** The routes that write a flag, config, segment, metric or experiment. They go through `changes/change.ts`. */
export type ChangeRoute = Extract<
  Route,
  `${"POST" | "PUT" | "PATCH" | "DELETE"} /${
    | `${"projects/{projectId}" | "envs/{envId}"}/${Collection}${string}`
    | `envs/{envId}/${"rollback" | "promote" | "import"}`
    | "projects/{projectId}/export"
    | "proposals/{proposalId}/remake"
    | `${"flags/{flagId}" | "experiments/{experimentId}" | "rollouts/{rolloutId}"}${string}`}`
>;

type PathNames<R> = R extends `${string}{${infer Name}}${infer Rest}` ? Name | PathNames<Rest> : never;

export type Args<R extends Route> = Record<PathNames<R>, string | number> &
  (Routes[R]["body"] extends undefined ? unknown : { body: Routes[R]["body"] | Blob }) & {
    query?: Routes[R]["query"];
    ifMatch?: string;
  };

/** What the server says against one part of a request. */
export interface FieldProblem {
  path: string;
  message: string;
  /** Where the value at `path` breaks a JSON Schema. */
  pointer?: string;
}

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly problems: FieldProblem[] = [],
    /** When a server that is busy or unavailable asks to be tried again. */
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, status: number) =>
  error instanceof ApiError && error.status === status;

/** The request got no answer, or the server could not deal with it. It says nothing against the request. */
export const isOutage = (error: unknown): error is ApiError =>
  error instanceof ApiError && (error.status === 0 || error.status >= 500);

export const problemsOf = (error: unknown) => (error instanceof ApiError ? error.problems : []);

function failure({ status, headers }: Response, text: string): ApiError {
  const retryAfter = (status === 503 && Number(headers.get("Retry-After"))) || undefined;
  try {
    const body = parseJson(text);
    if (isObject(body) && typeof body.error === "string") {
      const { fields = {}, pointers = {} } = body as Record<string, Record<string, string> | undefined>;
      const problems = Object.entries(fields).map(([path, message]) => ({
        path,
        message,
        pointer: pointers[path],
      }));
      return new ApiError(body.error, status, problems, retryAfter);
    }
  } catch {
    // Something in front of the Worker answered.
  }
  return new ApiError(`The server answered with status ${status}. Try again in a moment.`, status);
}

function unreachable(): never {
  throw new ApiError("Burgee could not be reached. Check your connection, then try again.", 0);
}

/** Gives the answer as its text. */
export async function sendForText<R extends Route>(route: R, args: Args<R>) {
  const { body, query = {}, ifMatch, ...names } = args as Args<R> & { body?: unknown };
  const [method, template] = route.split(" ");
  const path = template.replace(/\{(\w+)\}/g, (_, name: string) =>
    encodeURIComponent((names as Record<string, string>)[name]),
  );
  const url = new URL(`/api/v1${path}`, location.origin);
  for (const [name, value] of Object.entries(query)) {
    if (value != null) url.searchParams.set(name, String(value));
  }
  const request: RequestInit = {
    method,
    cache: "no-store",
    headers: { "Content-Type": "application/json", ...(ifMatch && { "If-Match": ifMatch }) },
    body: body === undefined || body instanceof Blob ? body : toJson(body),
  };
  const response = await fetch(url, request).catch(unreachable);
  const text = await response.text().catch(unreachable);
  if (!response.ok) throw failure(response, text);
  return { text, status: response.status, headers: response.headers };
}

export async function send<R extends Route>(route: R, args: Args<R>) {
  const { text, status, headers } = await sendForText(route, args);
  return { data: (text ? parseJson(text) : undefined) as Reply<R>, status, headers };
}

export const api = async <R extends Exclude<Route, ChangeRoute>>(route: R, args: Args<R>) =>
  (await send(route, args)).data;

/** An object with the ETag that a write to it sends back. */
export type Tagged<T> = T & { etag: string };

export async function tagged<R extends Route>(route: R, args: Args<R>) {
  const { data, headers } = await send(route, args);
  return { ...(data as object), etag: headers.get("ETag") ?? "" } as Tagged<Reply<R>>;
}
