import { Failure } from "../failure";
import type { ValueType } from "../instance/types";
import { JSON_NUMBER, parseJson, readNumber } from "../json";

/** An option's text as a value of the flag's type. A string needs no quotes. */
export function readValue(option: string, text: string, type: ValueType): unknown {
  if (type === "string") return text;
  if (type === "json") return parseJson(text, option);
  if (type === "number" && JSON_NUMBER.test(text)) return readNumber(text);
  if (type === "boolean" && (text === "true" || text === "false")) return text === "true";
  const expected = type === "number" ? "a number, such as 12.5" : "true or false";
  throw new Failure(`${option} is "${text}", but a ${type} flag takes ${expected}.`);
}

export function readPercent(text: string) {
  const digits = text.replace(/\s*%$/, "");
  if (/^\d+(\.\d{1,3})?$/.test(digits) && Number(digits) <= 100) return Number(digits);
  throw new Failure(
    `"${text}" is not a percentage. Give a number from 0 to 100, with three decimals at most.`,
  );
}
