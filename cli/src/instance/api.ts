// The management API of one instance, typed from openapi.json.

import { setTimeout as sleep } from "node:timers/promises";
import { version } from "../../../package.json";
import { causeOf, Failure } from "../failure";
import { isObject, parseJson, toJson } from "../json";
import { note } from "../terminal/output";
import type { ErrorCode, Routes } from "./types";

const TIMEOUT_MS = 120_000;
const REPEATS = 5;
const LONGEST_WAIT_SECONDS = 30;

export type Route = keyof Routes;
export type Query = Record<string, string | number | boolean | undefined>;

export interface Sent {
  /** Fills the route's `{names}`. */
  path?: Record<string, string>;
  query?: Query;
  /** Bytes are sent as they are. */
  body?: object;
  ifMatch?: string;
  /** Lets a write be repeated. Only the routes that change flags, segments, metrics and experiments heed it. */
  idempotencyKey?: string;
  /** Gives up at once if the server is unavailable. */
  isOptional?: boolean;
}

export interface Answer<Body> {
  status: number;
  headers: Headers;
  text: string;
  body: Body;
}

/** Burgee's own answer to a request that it did not carry out. */
export class Refusal extends Failure {
  constructor(
    message: string,
    readonly status: number,
    readonly code: ErrorCode,
  ) {
    super(message);
  }
}

export const isRefusal = (error: unknown, ...statuses: number[]): error is Refusal =>
  error instanceof Refusal && statuses.includes(error.status);

const onlyReads = (route: Route, { query }: Sent) =>
  route.startsWith("GET ") || route === "POST /envs/{envId}/evaluate" || Boolean(query?.dryRun);

/** A write that got no clear answer may still have been saved. */
const doubtAbout = (route: Route, sent: Sent) =>
  onlyReads(route, sent) ? "" : " `burgee log` shows whether a change was saved.";

/** The seconds after which an unavailable server asks to be tried again. */
function retryAfter({ status, headers }: Response) {
  const seconds = headers.get("retry-after") ?? "";
  return status === 503 && /^\d+$/.test(seconds) ? Number(seconds) : undefined;
}

function nextQuery(headers: Headers): Query | undefined {
  const next = /<[^>?]*\?([^>]*)>; rel="next"/.exec(headers.get("link") ?? "")?.[1];
  return next ? Object.fromEntries(new URLSearchParams(next)) : undefined;
}

export class Api {
  constructor(
    readonly url: string,
    /** A token, or a session's cookie. With neither, only public routes answer. */
    private readonly credential?: string | { cookie: string },
  ) {}

  async call<R extends Route>(route: R, sent?: Sent): Promise<Routes[R]["reply"]> {
    return (await this.send(route, sent)).body;
  }

  /** Each page of a list, by its `Link` header. */
  async *pages<R extends Route>(route: R, sent: Sent): AsyncGenerator<Routes[R]["reply"]> {
    let query: Query | undefined = sent.query ?? {};
    while (query) {
      const page: Answer<Routes[R]["reply"]> = await this.send(route, { ...sent, query });
      yield page.body;
      query = nextQuery(page.headers);
    }
  }

  async send<R extends Route>(route: R, sent: Sent = {}): Promise<Answer<Routes[R]["reply"]>> {
    const { response, text, repeats } = await this.fetchUntilAvailable(route, sent);
    const { status, headers } = response;
    // A repeat can be refused because the first try was saved after all.
    const doubt = status >= 500 || repeats > 0 ? doubtAbout(route, sent) : "";
    if (status === 204) return { status, headers, text, body: undefined as Routes[R]["reply"] };
    if (!headers.get("content-type")?.includes("json")) throw this.notBurgee(response, doubt);
    const body = parseJson(text, `The answer of ${this.url}`);
    if (response.ok) return { status, headers, text, body: body as Routes[R]["reply"] };
    if (!isObject(body) || typeof body.error !== "string") throw this.notBurgee(response, doubt);
    const advice = status === 401 && this.credential ? " Check BURGEE_TOKEN, or run `burgee login`." : "";
    throw new Refusal(body.error + advice + doubt, status, body.code as ErrorCode);
  }

  /** Each wait is twice the one before, so that heavy work which is in the way has time to end. */
  private async fetchUntilAvailable(route: Route, sent: Sent) {
    const mayRepeat = !sent.isOptional && (onlyReads(route, sent) || sent.idempotencyKey !== undefined);
    for (let repeats = 0; ; repeats += 1) {
      const { response, text } = await this.fetch(route, sent);
      const seconds = retryAfter(response);
      if (!mayRepeat || seconds === undefined || seconds > LONGEST_WAIT_SECONDS || repeats === REPEATS)
        return { response, text, repeats };
      if (repeats === 0) note(`${this.url} is busy or unavailable. Trying up to ${REPEATS} more times…`);
      await sleep(Math.min(seconds * 2 ** repeats, LONGEST_WAIT_SECONDS) * 1000);
    }
  }

  private async fetch(route: Route, sent: Sent) {
    const { path = {}, query = {}, body, ifMatch, idempotencyKey } = sent;
    const [method, template] = route.split(" ");
    const url = new URL(
      `${this.url}/api/v1${template.replaceAll(/\{(\w+)\}/g, (_, name) => segment(path[name]))}`,
    );
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined && value !== false) url.searchParams.set(name, String(value));
    }
    try {
      const response = await fetch(url, {
        method,
        headers: {
          ...(typeof this.credential === "string"
            ? { authorization: `Bearer ${this.credential}` }
            : this.credential),
          "user-agent": `burgee/${version}`,
          ...(ifMatch && { "if-match": ifMatch }),
          ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
        },
        ...(body && { body: body instanceof Uint8Array ? body : toJson(body) }),
        // The token goes to no other address.
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return { response, text: await response.text() };
    } catch (error) {
      throw new Failure(`No answer from ${this.url}: ${causeOf(error)}.${doubtAbout(route, sent)}`);
    }
  }

  private notBurgee({ status, headers }: Response, doubt: string) {
    if (status >= 500) return new Failure(`${this.url} answered ${status}. Try again shortly.${doubt}`);
    const location = headers.get("location");
    const answer = location ? `redirects to ${location}` : `answered ${status}, and not as Burgee does`;
    return new Failure(`${this.url} ${answer}. Check the address.`);
  }
}

function segment(key: string) {
  // A URL would resolve these, and reach another route.
  if (/^\.{0,2}$/.test(key)) throw new Failure(`"${key}" is not a key.`);
  return encodeURIComponent(key);
}
