import assert from "node:assert/strict";
import { test } from "node:test";
import { formatField, parseField } from "../../dashboard/src/rules/model.ts";

test("an attribute's name is read back as the same attribute", () => {
  for (const name of ["plan", " plan", '["', '["a", "b"]'])
    assert.deepEqual([parseField(formatField(name))].flat(), [name]);
});
