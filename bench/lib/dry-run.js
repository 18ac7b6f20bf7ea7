// How long a dry run takes in a large project, from the request to the whole answer.

import { Failure } from "../../scripts/lib/command.js";
import * as formats from "./formats.js";
import { median } from "./statistics.js";
import { flags, LARGE_FLAG_COUNT } from "./workload.js";

const ROUNDS = 5;

/**
 * The median milliseconds of each kind. Every answer must hold examples, so that their search is timed too.
 * @param {import("./burgee.js").Burgee} burgee
 * @param {import("./burgee.js").Environment} environment One with the large workload.
 */
export async function measureDryRuns({ api }, environment) {
  /** @type {(route: string, body: object) => Promise<number>} */
  async function time(route, body) {
    const times = [];
    for (let round = 0; round < ROUNDS; round += 1) {
      const started = performance.now();
      const { examples } = await api("PUT", `${route}?dryRun=true`, body);
      times.push(performance.now() - started);
      if (examples.length === 0) throw new Failure(`A dry run of ${route} found no example.`);
    }
    return median(times);
  }

  const { projectId } = await api("GET", `/envs/${environment.id}`);
  const edited = flags(LARGE_FLAG_COUNT).map((flag) =>
    flag.kind === "targeted" ? { ...flag, plan: "new" } : flag,
  );
  const document = formats.burgee(edited, [environment.key]);
  const one = document.flags[edited.findIndex((flag) => flag.kind === "targeted")];
  return {
    one_flag: await time(`/envs/${environment.id}/flags/${one.key}/state`, one.environments[environment.key]),
    document: await time(`/projects/${projectId}/export`, document),
  };
}
