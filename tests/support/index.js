// What most tests need, from one import; live.js has the rest. Each file here starts with how to use it.

export { ADMIN_TOKEN, startBurgee } from "./burgee.js";
export { createClient, ok } from "./client.js";
export * from "./durations.js";
export { eventually, PATIENTLY } from "./eventually.js";
export * from "./fixtures.js";
export { openStream } from "./sse.js";
