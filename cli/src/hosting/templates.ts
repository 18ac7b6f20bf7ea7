// The files of a team's folder.

import { stringify } from "smol-toml";
import { config } from "../../../scripts/lib/config.js";
import { NO_DATABASE_ID, NO_NAMESPACE_ID, releaseSettings } from "../../../scripts/lib/deployed-config.js";
import { INSTALLED_AT } from "./team-folder";

const installed = (file: string) => `${INSTALLED_AT}/${file}`;

export function wranglerToml(name: string) {
  const [database] = config.d1_databases;
  const { main, compatibility_date, compatibility_flags, ...tables } = releaseSettings(installed);
  return `# Another name is another instance. Give it a database of its own too, below.
name = "${name}"

# To serve it on your own domain:
# routes = [{ pattern = "flags.example.com", custom_domain = true }]

# These go with the release, like the tables at the end of this file.
${stringify({ main, compatibility_date, compatibility_flags }).trim()}

# Settings. Secrets do not belong here: use \`npx wrangler secret put\`.
[vars]
# PROPOSAL_TTL_SECONDS = "604800"

# The first deploy finds or creates these two, and replaces the zeros.
[[d1_databases]]
binding = "${database.binding}"
database_name = "${name}"
database_id = "${NO_DATABASE_ID}"
migrations_dir = "${installed(database.migrations_dir)}"

[[kv_namespaces]]
binding = "${config.kv_namespaces[0].binding}"
id = "${NO_NAMESPACE_ID}"

# Keep redact_query_string: a request's query can hold an SDK key.
${stringify({ observability: config.observability }).trim()}

# The rest is here for Cloudflare's tools to read. \`burgee deploy\` takes it from the installed release instead,
# so an upgrade needs no edit here, and an edit has no effect.
${stringify(tables).trim()}
`;
}

export const SCRIPTS = { dev: "burgee dev", deploy: "burgee deploy" };

/** The Deploy button shows this beside the field for the secret. */
export const BUTTON_TEXTS = {
  bindings: {
    ADMIN_TOKEN: {
      description: "The token to sign in with, of 16 characters or more. `openssl rand -hex 24` makes one.",
    },
  },
};

/** It has no value, so that nobody deploys with a token that is in git. */
export const DEV_VARS_EXAMPLE = `# The root token, of 16 characters or more. \`burgee dev\` and \`burgee deploy\` make one if it is missing.
ADMIN_TOKEN=
`;

export const IGNORED = ["node_modules/", ".wrangler/", ".dev.vars"];
