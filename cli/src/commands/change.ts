// `create`, `on` and `off`.

import { ofEitherKind } from "../instance/flags";
import { Scope } from "../instance/scope";
import type { NewFlag, ValueType } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { readValue } from "./values";

interface CreateOptions extends WriteOptions {
  type: ValueType;
  default?: string;
  name?: string;
  description?: string;
  tag?: string[];
  clientVisible?: boolean;
  config?: boolean;
}

const ZEROS = { boolean: false, string: "", number: 0, json: null };

export async function create(key: string, options: CreateOptions) {
  const { type, name, description, tag: tags, clientVisible } = options;
  const defaultValue =
    options.default === undefined ? ZEROS[type] : readValue("--default", options.default, type);
  const body: NewFlag = { key, type, defaultValue, name, description, tags, clientVisible };
  const scope = new Scope(options);
  const route = `POST /projects/{projectId}/${options.config ? "configs" : "flags"}` as const;
  await write(scope, route, { path: await scope.projectPath(), body }, options);
}

export async function setSwitch(
  position: "on" | "off",
  key: string,
  options: WriteOptions & { everywhere?: boolean },
) {
  const scope = new Scope(options);
  if (options.everywhere) {
    const sent = { path: { ...(await scope.projectPath()), key }, body: { enabled: position === "on" } };
    return ofEitherKind(scope, key, (kind) =>
      write(scope, `PATCH /projects/{projectId}/${kind}/{key}`, sent, options),
    );
  }
  const path = { envId: await scope.environmentIdToChange(), key };
  return ofEitherKind(scope, key, (kind) =>
    write(scope, `POST /envs/{envId}/${kind}/{key}/${position}`, { path }, options),
  );
}
