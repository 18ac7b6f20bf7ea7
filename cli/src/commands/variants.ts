// Reads an experiment's variants from `--variant` and `--split`.

import { Failure } from "../failure";
import type { EnvironmentFlag } from "../instance/types";
import { readPercent, readValue } from "./values";

export interface VariantOptions {
  variant?: string[];
  split?: string;
}

/** A percentage has three decimals. */
const THOUSANDTHS = 100_000;

function namedValues({ type, defaultValue }: EnvironmentFlag, given: string[] = []) {
  if (given.length === 0 && type === "boolean") {
    return [
      { key: "control", value: defaultValue },
      { key: "treatment", value: !defaultValue },
    ];
  }
  if (given.length < 2) throw new Failure("Give --variant name=value at least twice, the control first.");
  return given.map((text) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (!key) throw new Failure(`--variant is "${text}". Give a name and a value, as in control=24.`);
    return { key, value: readValue(`--variant ${key}`, value, type) };
  });
}

/** The first takes what does not divide, so that they total exactly 100. */
function evenSplit(count: number) {
  const each = Math.floor(THOUSANDTHS / count);
  return Array.from(
    { length: count },
    (_, index) => (index === 0 ? THOUSANDTHS - each * (count - 1) : each) / 1000,
  );
}

export function readVariants(flag: EnvironmentFlag, { variant, split }: VariantOptions) {
  const variants = namedValues(flag, variant);
  const percentages = split?.split(",").map((text) => readPercent(text.trim())) ?? evenSplit(variants.length);
  if (percentages.length !== variants.length)
    throw new Failure(`--split needs ${variants.length} percentages, one for each variant.`);
  return variants.map((named, index) => ({ ...named, percentage: percentages[index] }));
}
