// Everything a test needs, from one import. Each file here starts with how to use it.

export { ADMIN_TOKEN, startBurgee } from "./burgee.js";
export { createClient, ok } from "./client.js";
export { eventually } from "./eventually.js";
export * from "./fixtures.js";
export { openStream } from "./sse.js";
