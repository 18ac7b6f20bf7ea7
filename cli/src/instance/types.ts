// Generated from openapi.json by scripts/lib/api-types.js.
export type * from "../../../build/types/api";
