// Reads a stream of server-sent events.
//
//   const stream = await openStream(`${burgee.url}/v1/stream/production`, { headers: { "X-API-Key": key } });
//   const { event, id, data, json } = await stream.next("flag-update");   // with no name, any event
//   stream.status, stream.headers, stream.events, stream.comments, stream.retry, stream.text, stream.ended
//   stream.close();

import assert from "node:assert/strict";
import { eventually } from "./eventually.js";

function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function readBlock(block, stream) {
  const fields = { event: "message", id: undefined };
  const data = [];
  for (const line of block.split(/\r?\n/)) {
    const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
    if (line.startsWith(":")) stream.comments.push(value);
    else if (name === "data") data.push(value);
    else if (name === "retry") stream.retry = Number(value);
    else if (name === "event" || name === "id") fields[name] = value;
  }
  if (data.length > 0)
    stream.events.push({ ...fields, data: data.join("\n"), json: parseJson(data.join("\n")) });
}

async function readAll(body, stream) {
  let unfinished = "";
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    stream.text += chunk;
    const blocks = (unfinished + chunk).split(/\r?\n\r?\n/);
    unfinished = blocks.pop();
    for (const block of blocks) readBlock(block, stream);
  }
}

export async function openStream(url, { headers } = {}) {
  const controller = new AbortController();
  const response = await fetch(url, { headers, signal: controller.signal });
  let position = 0;
  const stream = {
    status: response.status,
    headers: response.headers,
    events: [],
    comments: [],
    text: "",
    ended: false,
    close: () => controller.abort(),
    next: (name, options) =>
      eventually(() => {
        const index = stream.events.findIndex(({ event }, at) => at >= position && (!name || event === name));
        assert.ok(index >= 0, `No ${name ?? "further"} event came. The stream so far:\n${stream.text}`);
        position = index + 1;
        return stream.events[index];
      }, options),
  };
  readAll(response.body, stream)
    .catch((error) => (stream.error = error))
    .finally(() => (stream.ended = true));
  return stream;
}
