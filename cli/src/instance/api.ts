// The management API of one instance, typed from openapi.json.

import { version } from "../../../package.json";
import { causeOf, Failure } from "../failure";
import { isObject, parseJson, toJson } from "../json";
import type { ErrorCode, Routes } from "./types";

const TIMEOUT_MS = 120_000;

export type Route = keyof Routes;
export type Query = Record<string, string | number | boolean | undefined>;

export interface Sent {
  /** Fills the route's `{names}`. */
  path?: Record<string, string>;
  query?: Query;
  /** Bytes are sent as they are. */
  body?: object;
  ifMatch?: string;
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

export class Api {
  constructor(
    readonly url: string,
    /** A token, or a session's cookie. With neither, only public routes answer. */
    private readonly credential?: string | { cookie: string },
  ) {}

  async call<R extends Route>(route: R, sent?: Sent): Promise<Routes[R]["reply"]> {
    return (await this.send(route, sent)).body;
  }

  async send<R extends Route>(route: R, sent: Sent = {}): Promise<Answer<Routes[R]["reply"]>> {
    const { response, text } = await this.fetch(route, sent);
    const { status, headers } = response;
    if (status === 204) return { status, headers, text, body: undefined as Routes[R]["reply"] };
    if (!headers.get("content-type")?.includes("json")) throw this.notBurgee(response);
    const body = parseJson(text, `The answer of ${this.url}`);
    if (response.ok) return { status, headers, text, body: body as Routes[R]["reply"] };
    if (!isObject(body) || typeof body.error !== "string") throw this.notBurgee(response);
    const advice = status === 401 && this.credential ? " Check BURGEE_TOKEN, or run `burgee login`." : "";
    throw new Refusal(body.error + advice, status, body.code as ErrorCode);
  }

  private async fetch(route: Route, { path = {}, query = {}, body, ifMatch }: Sent) {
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
        },
        ...(body && { body: body instanceof Uint8Array ? body : toJson(body) }),
        // The token goes to no other address.
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return { response, text: await response.text() };
    } catch (error) {
      const doubt = method === "GET" || query.dryRun ? "" : " `burgee log` shows whether a change was saved.";
      throw new Failure(`No answer from ${this.url}: ${causeOf(error)}.${doubt}`);
    }
  }

  private notBurgee({ status, headers }: Response) {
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
