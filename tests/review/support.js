// A project whose production is protected, with a flag and a team to review changes to it.

import {
  answered,
  createFlag,
  createMember,
  createProject,
  ok,
  onPlan,
  serving,
  v1,
} from "../api/support.js";

export * from "../api/support.js";

export const RULES = [onPlan("pro")];
export const STATE = serving(false, { rules: RULES });

export const protect = async (burgee, env, approvals = 1) =>
  ok(await v1(burgee.root).patch(`/envs/${env.id}`, { protection: approvals ? { approvals } : null }));

/** The proposal's path, asserting that the write became one. */
export const proposed = (answer) => `/proposals/${answered(answer, 202).id}`;

/** `prepare(project)` runs before the protection starts. With 0 approvals there is none. */
export async function createTeam(burgee, { approvals = 1, prepare } = {}) {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const flag = await createFlag(burgee, project, { key: "a" });
  await prepare?.(project);
  await protect(burgee, project.env, approvals);
  async function member(role) {
    const found = await createMember(burgee, project.workspace, role);
    return { ...found, ...v1(found.client) };
  }
  const [author, reviewer, admin] = await Promise.all(["editor", "editor", "admin"].map(member));
  const item = `/envs/${project.env.id}/flags/a`;
  const propose = async (query = "", body = STATE) =>
    proposed(await author.put(`${item}/state${query}`, body));
  return { project, ...project.envs, flag, item, author, reviewer, admin, member, propose };
}
