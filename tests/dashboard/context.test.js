import assert from "node:assert/strict";
import { test } from "node:test";
import {
  attributeOf,
  readContext,
  withAttribute,
  writeContext,
} from "../../dashboard/src/contexts/context.ts";

const read = (value) => readContext(JSON.stringify(value));

test("every shape that an app sends gives one flat context", () => {
  const flat = { key: "zz", plan: "pro" };
  const nested = { key: "zz", attributes: { plan: "pro" } };
  for (const shape of [flat, nested, { flag_key: "f", context: nested }, { context: flat }])
    assert.deepEqual(read(shape).context, flat);
});

test("a bare key is kept as it was written", () => {
  for (const text of [" 007\n", '"007"']) assert.deepEqual(readContext(text).context, { key: "007" });
});

test("an attribute never takes the place of a nested context's key, and what is left out is named", () => {
  const { context, remark } = read({ key: "zz", plan: "pro", attributes: { key: "a", targetingKey: "b" } });
  assert.deepEqual(context, { key: "zz" });
  assert.match(remark, /plan, attributes.targetingKey/);
});

test("a context survives the address, even with attributes that are named like wrappers", () => {
  const contexts = [
    { key: "a", attributes: { b: 1 } },
    { context: { key: "a" } },
    { targetingKey: "a", attributes: {} },
  ];
  for (const context of contexts) assert.deepEqual(readContext(writeContext(context)).context, context);
});

test("a dotted name reads and writes where the engine would look", () => {
  assert.deepEqual(withAttribute({ company: { id: 1 } }, "company.size", 5), { company: { id: 1, size: 5 } });
  assert.deepEqual(withAttribute({}, ["a", "b.c"], 5), { a: { "b.c": 5 } });
  assert.equal(attributeOf({ "company.size": 3, company: { size: 5 } }, "company.size"), 3);
});
