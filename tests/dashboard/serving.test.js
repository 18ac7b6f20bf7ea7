import assert from "node:assert/strict";
import { test } from "node:test";
import { describeServing } from "../../dashboard/src/flags/serving.ts";

const FLAG = {
  status: "active",
  masterEnabled: true,
  enabled: true,
  rules: [],
  defaultValue: "old",
  offValue: "off",
  prerequisites: [],
  mutexGroup: null,
  experimentId: null,
};

const sentence = (fields) =>
  describeServing({ ...FLAG, ...fields }, Date.parse("2030-01-02"))
    .map((phrase) => phrase.value ?? phrase)
    .join("");

const pro = { field: "plan", $in: ["pro", "team"] };
const ramp = { from: 0, to: 100, start: "2030-01-01", end: "2030-01-05" };
const split = ["a", "b"].map((value) => ({ value, weight: 50 }));

const SENTENCES = [
  [{}, "Everyone gets old."],
  [{ enabled: false, rules: [{ value: "new" }] }, "It is switched off, so everyone gets off."],
  [{ masterEnabled: false }, "The master switch is off, so everyone gets off."],
  [{ rules: [{ value: "new" }, { if: pro, value: "x" }], experimentId: "e" }, "Everyone gets new."],
  [
    {
      rules: [
        { value: "a", enabled: false },
        { value: "b", rolloutPercent: 0 },
      ],
    },
    "Everyone gets old.",
  ],
  [{ rules: [{ split }] }, "Everyone gets a (50%) or b (50%)."],
  [
    { rules: [{ split, bucketBy: "team" }] },
    "It serves a (50%) or b (50%) to everyone whose team is set; the rest get old.",
  ],
  [{ experimentId: "e" }, "Everyone gets a variant of the running experiment."],
  [
    {
      rules: [
        { if: pro, value: "new" },
        { value: "new", rolloutPercent: 25 },
      ],
    },
    "It serves new to people whose plan is “pro” or “team” and to 25% of everyone else; the rest get old.",
  ],
  [
    {
      rules: [
        { if: { $not: { $segment: "staff" } }, value: "a" },
        { if: { $not: pro }, value: "b" },
      ],
    },
    "It serves a to people outside the segment staff; otherwise b to people who match rule 2; the rest get old.",
  ],
  [
    { rules: [{ value: "new", ramp }] },
    "It serves new to 25% of everyone (on its way to 100%); the rest get old.",
  ],
  [
    { rules: Array.from({ length: 5 }, () => ({ if: pro, value: "new" })) },
    "5 rules decide who gets what; the rest get old.",
  ],
  [
    { prerequisites: [{ key: "api" }] },
    "Everyone gets old, except that anyone who fails the prerequisite api gets off.",
  ],
];

for (const [index, [fields, expected]] of SENTENCES.entries()) {
  test(`flag ${index + 1} is described as: ${expected}`, () => assert.equal(sentence(fields), expected));
}
