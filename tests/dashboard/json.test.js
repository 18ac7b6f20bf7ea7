import assert from "node:assert/strict";
import { test } from "node:test";
import { isSame, parseJson, toJson } from "../../dashboard/src/lib/json.ts";

test("a large number is the same once written and read again, and differs from its neighbour", () => {
  for (const text of ["1e16", "1.7928121741005073e16", "-1.2345678901234567e19", "9007199254740993"]) {
    const value = parseJson(text);
    assert.ok(isSame(value, parseJson(toJson(value))), text);
  }
  assert.ok(!isSame(parseJson("1e16"), parseJson("10000000000000001")));
  assert.ok(!isSame(parseJson("1e16"), "10000000000000000"));
});
