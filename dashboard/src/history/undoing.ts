import type { Version, VersionChange } from "../api/types";

/** What a rollback restores. A master switch, a status and the like belong to every environment, and stay. */
const STATE_FIELDS = [
  "enabled",
  "rules",
  "defaultValue",
  "offValue",
  "prerequisites",
  "mutexGroup",
  "allowList",
  "denyList",
];

/** The list of versions leaves out the changes of a large one. */
export const isAbridged = ({ changes, itemCount }: Version) => changes.length < itemCount;

export const canUndo = ({ action, diff }: VersionChange) =>
  action === "updated" && STATE_FIELDS.some((field) => field in diff);

export const NOT_UNDONE =
  "A rollback cannot undo this. It restores only this environment's own rules, values and switch.";
