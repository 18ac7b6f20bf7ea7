// Which instance, project and environment a command is about: by option, then by variable, then by login.

import { Failure, suggestion } from "../failure";
import { canAsk, choose } from "../terminal/questions";
import { Api, isRefusal } from "./api";
import { readAddress, readLogins, readToken } from "./logins";
import type { Environment, Project } from "./types";

export interface ScopeOptions {
  url?: string;
  project?: string;
  env?: string;
  json?: boolean;
}

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Whether someone typed this id, or its start. */
export const isStartOf = (wanted: string, id: string) => wanted !== "" && id.startsWith(wanted.toLowerCase());

const keysOf = (items: { key: string }[]) => items.map(({ key }) => key);

function named<T extends { id: string; key: string }>(noun: string, wanted: string, all: T[]): T {
  const found = all.filter(({ id, key }) => id === wanted.toLowerCase() || key === wanted);
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    const ids = found.map(({ id }) => id).join(", ");
    throw new Failure(`Several workspaces have a ${noun} "${wanted}". Name one by its id: ${ids}.`);
  }
  const others = all.length > 0 ? ` This token sees: ${keysOf(all).join(", ")}.` : "";
  throw new Failure(`There is no ${noun} "${wanted}".${suggestion(wanted, keysOf(all)) || others}`);
}

async function unnamed<T extends Project | Environment>(noun: string, how: string, all: T[]): Promise<T> {
  if (all.length === 1) return all[0];
  if (all.length === 0) throw new Failure(`There is no ${noun} yet. Create one in the dashboard.`);
  if (canAsk()) return choose(`Which ${noun}?`, all);
  throw new Failure(`Name the ${noun} with ${how}: ${keysOf(all).join(", ")}.`);
}

/** The workspace flags' project belongs to no workspace, and is never what someone means. */
export const ordinary = (projects: Project[]) => projects.filter(({ workspaceId }) => workspaceId);

export const projectNamed = (wanted: string, projects: Project[]) => named("project", wanted, projects);

function once<T>(load: () => Promise<T>) {
  let loaded: Promise<T> | undefined;
  return () => (loaded ??= load());
}

export class Scope {
  readonly api: Api;
  private readonly givenProject?: string;
  private readonly savedProjectId?: string;
  private readonly givenEnvironment?: string;

  constructor(options: ScopeOptions) {
    const { BURGEE_URL, BURGEE_TOKEN, BURGEE_PROJECT, BURGEE_ENV } = process.env;
    const logins = BURGEE_URL && BURGEE_TOKEN ? { instances: {} } : readLogins();
    const address = options.url ?? (BURGEE_URL || logins.current);
    if (!address)
      throw new Failure("Run `burgee login <address>` first, or set BURGEE_URL and BURGEE_TOKEN.");
    const url = readAddress(address);
    const login = logins.instances[url];
    const token = BURGEE_TOKEN || login?.token;
    if (!token)
      throw new Failure(`There is no token for ${url}. Run \`burgee login ${url}\`, or set BURGEE_TOKEN.`);

    this.api = new Api(url, readToken(token));
    this.givenProject = options.project ?? (BURGEE_PROJECT || undefined);
    this.savedProjectId = login?.projectId;
    this.givenEnvironment = options.env ?? (BURGEE_ENV || undefined);
  }

  readonly project = once(async () => {
    const projects = await this.api.call("GET /projects");
    if (this.givenProject !== undefined) return projectNamed(this.givenProject, projects);
    // An environment's id says which project it is in.
    if (UUID.test(this.givenEnvironment ?? "")) {
      const { projectId } = await this.api.call("GET /envs/{envId}", {
        path: { envId: this.givenEnvironment! },
      });
      return projectNamed(projectId, projects);
    }
    if (this.savedProjectId) return projectNamed(this.savedProjectId, projects);
    return unnamed("project", "--project or BURGEE_PROJECT", ordinary(projects));
  });

  readonly environments = once(async () =>
    this.api.call("GET /projects/{projectId}/environments", { path: await this.projectPath() }),
  );

  async projectPath() {
    return { projectId: (await this.project()).id };
  }

  async namedEnvironment() {
    const wanted = this.givenEnvironment;
    return wanted === undefined ? undefined : named("environment", wanted, await this.environments());
  }

  /** Reading may assume production. */
  async environmentToRead() {
    const production = (await this.environments()).find(({ key }) => key === "production");
    return (await this.namedEnvironment()) ?? production ?? this.environmentToChange();
  }

  /** A change never assumes one of several. */
  async environmentToChange() {
    return (
      (await this.namedEnvironment()) ??
      unnamed("environment", "--env or BURGEE_ENV", await this.environments())
    );
  }

  /** The same, also for a token that cannot read, as an alert's that may only switch flags off. */
  async environmentIdToChange() {
    try {
      return (await this.environmentToChange()).id;
    } catch (error) {
      if (!isRefusal(error, 403)) throw error;
      const wanted = this.givenEnvironment ?? (await this.api.call("GET /me")).grant?.envId;
      if (wanted && UUID.test(wanted)) return wanted;
      throw new Failure("This token cannot read, so it cannot look up an environment. Give --env its id.");
    }
  }
}
