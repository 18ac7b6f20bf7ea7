import { Failure } from "../failure";
import { readText } from "../files/text";
import { Api, isRefusal } from "../instance/api";
import { isLoopback, loginsFile, readAddress, readLogins, readToken, saveLogins } from "../instance/logins";
import { ordinary, projectNamed, type ScopeOptions } from "../instance/scope";
import { note, print, printJson, toned } from "../terminal/output";
import { askSecret, askText, canAsk, choose } from "../terminal/questions";

const linkSecretIn = (text: string) => /(?:^|#)(bg_link_\w*)$/.exec(text.trim())?.[1];

/** One that the dashboard or a link gave to the command line. It is a sign-in, which can be ended. */
const isSignIn = (token: string) => token.startsWith("bg_session_");

/** Uses the link up. The cookie that it buys is needed only to ask for the command line's own token. */
async function followLink(url: string, secret: string) {
  const { headers } = await new Api(url).send("POST /sessions", { body: { token: secret } });
  const cookie = headers
    .getSetCookie()
    .map((line) => line.split(";")[0])
    .join("; ");
  const browser = new Api(url, { cookie });
  const { token } = await browser.call("POST /sessions/terminal");
  await browser.call("DELETE /sessions");
  return token;
}

async function askForToken(url: string) {
  if (process.env.BURGEE_TOKEN) return process.env.BURGEE_TOKEN;
  if (canAsk()) {
    note(`If you have no token, get one at ${url}/sign-ins`);
    return askSecret("Your token");
  }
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
  const typed = linkSecretIn(address) ?? readToken(await askForToken(url));
  const linkSecret = linkSecretIn(typed);
  const token = linkSecret ? await followLink(url, linkSecret) : typed;
  const api = new Api(url, token);
  const { name } = await api.call("GET /me");
  const save = (projectId?: string) =>
    saveLogins({ current: url, instances: { ...readLogins().instances, [url]: { token, projectId } } });
  // A link cannot be used again, so a misspelt project must not lose its token.
  if (linkSecret) save();
  const project = await usualProject(api, options.project);
  save(project?.id);

  if (options.json) return printJson({ url, name, project: project?.key ?? null, file: loginsFile() });
  print(`Logged in to ${url} as ${name}${project ? `, in the project ${project.key}` : ""}.`);
  print(`The token is saved in ${loginsFile()}.`);
  if (isSignIn(token)) print("It ends 14 days after it was made.");
}

/** Gives whether the instance no longer takes the token. */
async function endSignIn(url: string, token: string) {
  if (!isSignIn(token)) return false;
  return new Api(url, token).call("DELETE /sessions").then(
    () => true,
    (error) => isRefusal(error, 401),
  );
}

export async function logout(given: string | undefined, options: ScopeOptions) {
  const { current, instances } = readLogins();
  const url = given ? readAddress(given) : current;
  if (!url || !instances[url]) throw new Failure(`No token is saved${url ? ` for ${url}` : ""}.`);
  const { token } = instances[url];
  delete instances[url];
  saveLogins({ current: current === url ? undefined : current, instances });
  const ended = await endSignIn(url, token);
  if (options.json) printJson({ url, ended });
  else if (ended) print(`Signed out of ${url}.`);
  else print(`Forgot the token for ${url}. It stays valid until it is revoked there.`);
}
