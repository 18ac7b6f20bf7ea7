import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import * as fc from "fast-check";
import { inRoot } from "../../scripts/lib/command.js";
import type { ClientOf } from "../../sdk/src/types.ts";
import { readStream } from "../../sdk/src/stream.ts";
import { errorOf, exchange } from "../../sdk/src/transport.ts";
import { damaged, textOf } from "../inputs.ts";

const { connect } = await import(pathToFileURL(inRoot("build/sdk/node.js")).href);
const { signal } = new AbortController();

function transportOf(bytes: Uint8Array, cuts: number[]) {
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).toSorted((a, b) => a - b), bytes.length];
  return async () => ({ status: 200, body: ends.map((end, index) => bytes.subarray(ends[index - 1], end)) });
}

async function versionsIn(text: string, cuts: number[]) {
  const versions: number[] = [];
  await readStream(transportOf(Buffer.from(text), cuts), signal, (version) => versions.push(version));
  return versions;
}

/** Its one flag is true for a context whose attribute `name` is, or holds, `text`. */
function clientFor(name: string, text: string): Promise<ClientOf<{}>> {
  const state = { rules: [{ if: { field: [name], $equals: text }, value: true }] };
  const flags = [
    { id: "f", key: "f", type: "boolean", salt: "f", enabled: true, defaultValue: false, state },
  ];
  const ruleset = { format: 1, environmentId: "e", version: 1, contextSeed: "7", ruleset: { flags } };
  return connect({ ruleset });
}

const cuts = fc.array(fc.nat());
const line = textOf("id: ", "id:", "data: ", "12", ".", "x".repeat(70));
const events = fc.array(fc.record({ version: fc.nat(), tick: fc.constantFrom("", ".3"), data: line }));
const anyValue = fc.anything({
  withBigInt: true,
  withDate: true,
  withBoxedValues: true,
  withSparseArray: true,
  stringUnit: textOf("\ud83d"),
});

export const SDK = {
  "SDK: a stream gives each event's version, wherever it is cut": fc.asyncProperty(
    events,
    cuts,
    async (events, cuts) => {
      const blocks = events.map(
        ({ version, tick, data }) => `id: ${version}${tick}\ndata: ${JSON.stringify(data)}\n\n`,
      );
      assert.deepEqual(
        await versionsIn(blocks.join(": heartbeat\n\n"), cuts),
        events.map(({ version }) => version),
      );
    },
  ),

  "SDK: any stream reads the same in pieces as whole": fc.asyncProperty(line, cuts, async (text, cuts) => {
    assert.deepEqual(await versionsIn(text, cuts), await versionsIn(text, []));
  }),

  "SDK: an answer reads whole, and any answer gives a short error": fc.asyncProperty(
    damaged(fc.constantFrom('{"error":"No é."}', '{"error":[1]}', "null")).map((text) => text.toWellFormed()),
    cuts,
    async (text, cuts) => {
      const answer = await exchange(transportOf(Buffer.from(text), cuts), "/", { signal });
      assert.equal(answer.text, text.replace(/^\ufeff/, ""));
      assert.match(errorOf(answer).message, /^Burgee answered 200\.[^]{0,501}$/);
    },
  ),

  "SDK: an attribute crosses into wasm unchanged, beside any key": fc.asyncProperty(
    fc.stringMatching(/^[a-j]{1,3}[ .é😀]?$/u),
    fc.oneof(textOf(), fc.string({ minLength: 60, maxLength: 130 })),
    fc.array(anyValue, { minLength: 10, maxLength: 20 }),
    async (name, text, others) => {
      const flags = await clientFor(name, text);
      for (const targetingKey of others.filter((other) => typeof other !== "object")) {
        const valueFor = (value: unknown) =>
          flags.evaluate("f", { targetingKey, [name]: value } as never).value;
        assert.deepEqual([text, [1, text], `${text}x`].map(valueFor), [true, true, false]);
      }
      for (const other of others) {
        const context = { key: other, [name]: other } as never;
        const { value, reason } = flags.evaluate("f", context);
        if (reason !== "ERROR") assert.equal(flags.all(context).f, value);
      }
    },
  ),
};
