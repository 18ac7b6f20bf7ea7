// The package's entry point in Node. Its types also stand for workerd.ts.

import { readFile } from "node:fs/promises";
import { createClient, offlineHost } from "./client.js";
import { Emitter } from "./emitter.js";
import { Follower } from "./follower.js";
import { nodeTransport } from "./node-transport.js";
import { Session } from "./session.js";
import { invalidOptions, settingsOf } from "./settings.js";
import type { ClientOf, ConnectOptions } from "./types.js";

export { BurgeeError, type ErrorCode } from "./errors.js";
export type * from "./types.js";

/**
 * Each flag's key, and the type of its value. Once it has members, no other key compiles.
 *
 *     declare module "@burgee/sdk" {
 *       interface Flags { "dark-mode": boolean }
 *     }
 */
export interface Flags {}

export type Client = ClientOf<Flags>;

const REPORT_INTERVAL_MS = 5_000;

let compiled: WebAssembly.Module | undefined;

/** In Node, call it once and keep the client. In a Worker, call it in each request. */
export async function connect(options: ConnectOptions = {}): Promise<Client> {
  if (options.service) throw invalidOptions("A service binding works only in a Worker. Give a url.");
  const settings = settingsOf(options, REPORT_INTERVAL_MS);
  compiled ??= await WebAssembly.compile(await readFile(new URL("burgee-sdk.wasm", import.meta.url)));
  const session = new Session(compiled, settings, options.ruleset);
  const events = new Emitter();
  session.evaluator.onTrap = (error) => events.emit("error", error);
  if (settings.url === undefined) return createClient(session, offlineHost(events), options.cf);

  const follower = new Follower(session, { transport: nodeTransport(settings.url, settings.key), events });
  await follower.start();
  return createClient(session, follower, options.cf);
}
