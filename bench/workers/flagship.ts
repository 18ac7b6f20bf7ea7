// Miniflare's stand-in for the Flagship binding. It says nothing of Flagship's speed on Cloudflare.

import { env } from "cloudflare:workers";
import { type Context, type Load, result } from "./ofrep";

export const load: Load = (document) => {
  const keys = (JSON.parse(document) as { key: string }[]).map(({ key }) => key);
  const one = async (key: string, context: Context) =>
    result(key, await (env as { FLAGSHIP: Flagship }).FLAGSHIP.get(key, undefined, context));
  return { one, all: (context) => Promise.all(keys.map((key) => one(key, context))) };
};
