import { inRoot } from "../../../scripts/lib/command.js";
import { installModernNode, modernNode } from "../../../scripts/lib/node.js";
import { supervise, whenNpmEnds } from "../../../scripts/lib/supervise.js";

export async function dev({ port }: { port?: string }) {
  if (port !== undefined) process.env.PORT = port;
  whenNpmEnds(() => process.kill(process.pid, "SIGTERM"));
  await installModernNode();
  supervise(modernNode(), inRoot("build/cli/serve.js"));
}
