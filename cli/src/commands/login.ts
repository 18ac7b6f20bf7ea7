import { Failure } from "../failure";
import { readText } from "../files/text";
import { Api, isRefusal } from "../instance/api";
import { isLoopback, loginsFile, readAddress, readLogins, readToken, saveLogins } from "../instance/logins";
import { ordinary, projectNamed, type ScopeOptions } from "../instance/scope";
import { note, print, printJson, toned } from "../terminal/output";
import { askSecret, askText, canAsk, choose } from "../terminal/questions";

async function obtainToken() {
  if (process.env.BURGEE_TOKEN) return process.env.BURGEE_TOKEN;
  if (canAsk()) return askSecret("Your token");
  const piped = process.stdin.isTTY ? "" : await readText("-");
  if (!piped.trim()) throw new Failure("Send the token on standard input, or set BURGEE_TOKEN.");
  return piped;
}

async function usualProject(api: Api, wanted: string | undefined) {
  const projects = await api.call("GET /projects").catch((error) => {
    if (wanted || !isRefusal(error, 403)) throw error;
    return [];
  });
  if (wanted) return projectNamed(wanted, projects);
  const choices = ordinary(projects);
  if (choices.length === 1) return choices[0];
  return choices.length > 1 && canAsk() ? choose("Which project do you work on most?", choices) : undefined;
}

export async function login(given: string | undefined, options: ScopeOptions) {
  const address = given ?? (process.env.BURGEE_URL || (canAsk() && (await askText("Burgee's address"))));
  if (!address) throw new Failure("Give the address, as in `burgee login https://flags.example.com`.");
  const url = readAddress(address);
  if (url.startsWith("http:") && !isLoopback(new URL(url).host)) {
    note(toned("yellow", "Warning: "), "over http, anyone on the network can read the token.");
  }
  const token = readToken(await obtainToken());
  const api = new Api(url, token);
  const { name } = await api.call("GET /me");
  const project = await usualProject(api, options.project);

  saveLogins({
    current: url,
    instances: { ...readLogins().instances, [url]: { token, projectId: project?.id } },
  });
  if (options.json) return printJson({ url, name, project: project?.key ?? null, file: loginsFile() });
  print(`Logged in to ${url} as ${name}${project ? `, in the project ${project.key}` : ""}.`);
  print(`The token is saved in ${loginsFile()}.`);
}

export function logout(given: string | undefined, options: ScopeOptions) {
  const { current, instances } = readLogins();
  const url = given ? readAddress(given) : current;
  if (!url || !instances[url]) throw new Failure(`No token is saved${url ? ` for ${url}` : ""}.`);
  delete instances[url];
  saveLogins({ current: current === url ? undefined : current, instances });
  if (options.json) printJson({ url });
  else print(`Forgot the token for ${url}. It stays valid until it is revoked there.`);
}
