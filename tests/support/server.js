// A server on loopback that stands in for someone else's.
//
//   const { url, port, server, close } = await startServer((request, response) => …);

import { once } from "node:events";
import http from "node:http";
import { HOST } from "../../scripts/lib/runtime.js";

export async function startServer(handle) {
  const server = http.createServer(handle);
  await once(server.listen(0, HOST), "listening");
  const { port } = server.address();
  return { url: `http://${HOST}:${port}`, port, server, close: () => server.close().closeAllConnections() };
}
