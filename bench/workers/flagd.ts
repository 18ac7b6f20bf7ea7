import { FlagdCore } from "@openfeature/flagd-core";
import { type Context, type Load, result } from "./ofrep";

export const load: Load = (document, atStartup) => {
  // Rules compiled to JavaScript are faster, and workerd allows that only while a Worker starts.
  const core = new FlagdCore(undefined, undefined, { disableDynamicCodeGeneration: !atStartup });
  core.setConfigurations(document);
  const keys = [...core.getFlags().keys()];
  // Faster than `resolveAll`, which copies each result twice.
  const one = (key: string, context: Context) => {
    const { value, reason } = core.getFlag(key)!.evaluate(context);
    return result(key, value, reason);
  };
  return { one, all: (context) => keys.map((key) => one(key, context)) };
};
