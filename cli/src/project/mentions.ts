// Finds where code has a flag's key in quotes. Nothing leaves the machine.

import fs from "node:fs/promises";
import path from "node:path";
import { attempt } from "../../../scripts/lib/command.js";
import { Failure } from "../failure";
import { encodingOf } from "../files/text";
import { GENERATED_MARK } from "./declarations";

export interface Mention {
  file: string;
  line: number;
}

export interface Search {
  mentions: Map<string, Mention[]>;
  filesSearched: number;
  /** Files that may hold a mention, but are too large or cannot be read. */
  unread: string[];
}

const MAX_FILE_BYTES = 16 * 1024 * 1024;
const DEPENDENCIES = new Set(["node_modules", ".git", ".venv"]);
/** Left out where there is no git to say what is ignored. */
const USUALLY_BUILT = new Set(["build", "dist", "target", "coverage", ".next", ".wrangler", ".burgee"]);
/** The closing quote is not consumed, so that a stray apostrophe cannot hide the key after it. */
const QUOTED = /(["'`])(?=([^\s/]{1,256}?)\\?\1)/g;
const PROJECT_DOCUMENT = /^[\s{]*"?formatVersion"?\s*:\s*1\b/m;

async function walk(root: string, folder = ""): Promise<string[]> {
  const entries = await fs.readdir(path.join(root, folder), { withFileTypes: true });
  const found = entries.map((entry) => {
    const file = path.posix.join(folder, entry.name);
    if (!entry.isDirectory()) return [file];
    return DEPENDENCIES.has(entry.name) || USUALLY_BUILT.has(entry.name) ? [] : walk(root, file);
  });
  return (await Promise.all(found)).flat();
}

async function listFiles(root: string): Promise<string[]> {
  const args = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  const git = await attempt("git", args, { cwd: root, capture: true }).catch(() => undefined);
  if (!git?.ok || !git.stdout) return walk(root);
  return git.stdout
    .split("\0")
    .filter((file) => file && !file.split("/").some((name) => DEPENDENCIES.has(name)));
}

/** The generated types and a project's document name every flag, and use none. */
const listsEveryFlag = (file: string, text: string) =>
  text.startsWith(GENERATED_MARK) || (/\.(jsonc?|ya?ml)$/.test(file) && PROJECT_DOCUMENT.test(text));

async function searchFile(file: string, search: Search) {
  const stats = await fs.lstat(file).catch(() => undefined);
  // git lists a submodule as one entry.
  if (stats?.isDirectory()) return searchFolder(file, search);
  if (!stats?.isFile()) return;
  const bytes = stats.size > MAX_FILE_BYTES ? undefined : await fs.readFile(file).catch(() => undefined);
  if (!bytes) return void search.unread.push(file);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.slice(0, 8000).includes("\0") || listsEveryFlag(file, text)) return;

  search.filesSearched += 1;
  for (const [index, line] of text.split("\n").entries()) {
    const quoted = new Set(Array.from(line.matchAll(QUOTED), ([, , key]) => key));
    for (const key of quoted) search.mentions.get(key)?.push({ file, line: index + 1 });
  }
}

async function searchFolder(folder: string, search: Search): Promise<void> {
  for (const file of new Set((await listFiles(folder)).toSorted())) {
    if (path.normalize(file) !== `.${path.sep}`) await searchFile(path.join(folder, file), search);
  }
}

export async function findMentions(folder: string, keys: string[]): Promise<Search> {
  if (!(await fs.stat(folder).catch(() => undefined))?.isDirectory())
    throw new Failure(`${folder} is not a folder.`);
  const search: Search = { mentions: new Map(keys.map((key) => [key, []])), filesSearched: 0, unread: [] };
  await searchFolder(folder, search);
  return search;
}
