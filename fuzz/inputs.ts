// Inputs that reach further into a reader than evenly random ones do.

import * as fc from "fast-check";

const SPACES = [" ", "\t", "\n", "\r\n", "\r", "\u00a0", "\u200b", "\ufeff", "\u2028", "\0"];
const NUMBERS = ["0", "007", "1.10", "-0", "1e3", "1e999", "9007199254740993", "18446744073709551615"];
const JSON_PIECES = [..."{}[]\":,'\\", "null", "true", "__proto__", "\\u0041", "\\ud83d", ...NUMBERS];

/** Text made of these pieces, of JSON's, of spaces and of any other character. */
export function textOf(...pieces: string[]) {
  const character = fc.string({ unit: "binary", minLength: 1, maxLength: 1 });
  const own = pieces.length > 0 ? pieces : [..."abé"];
  const unit = fc.oneof(
    { arbitrary: fc.constantFrom(...own), weight: 6 },
    { arbitrary: fc.constantFrom(...JSON_PIECES), weight: 3 },
    { arbitrary: fc.constantFrom(...SPACES), weight: 2 },
    character,
  );
  return fc.string({ unit, maxLength: 40, size: "medium" });
}

/** Compact JSON of these strings, whose numbers are spelt in ways that JavaScript would not keep. */
export const jsonOf = (strings: fc.Arbitrary<string>, names = strings) =>
  fc.letrec<{ json: string }>((tie) => ({
    json: fc.oneof(
      { maxDepth: 4 },
      strings.map((text) => JSON.stringify(text)),
      fc.constantFrom("null", "true", "false", "1.10", "1e3", "-0"),
      fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }).map(String),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc.array(tie("json"), { maxLength: 4 }).map((items) => `[${items}]`),
      fc
        // JavaScript puts names that are whole numbers first.
        .uniqueArray(
          fc.tuple(
            names.filter((name) => !/^\d+$/.test(name)),
            tie("json"),
          ),
          { maxLength: 4, selector: ([name]) => name },
        )
        .map((members) => `{${members.map(([name, json]) => `${JSON.stringify(name)}:${json}`)}}`),
    ),
  })).json;

/** One of `texts`, with a stretch of it replaced. */
export const damaged = (texts: fc.Arbitrary<string>, noise = textOf()) =>
  fc.tuple(texts, fc.nat(), fc.nat(3), noise, fc.nat(4)).map(([text, place, cut, added, kept]) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + added.slice(0, kept) + text.slice(at + cut);
  });

/** The same text, saved in each encoding that editors and shells use. */
export function savedForms(text: string): Buffer[] {
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  return [Buffer.from(text), Buffer.from(`\ufeff${text}`), utf16, Buffer.from(utf16).swap16()];
}

/** `undefined` if it refuses in the way that it means to. Any other error is thrown on. */
export async function unlessRefused<T>(refusals: Function[], read: () => T | Promise<T>) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof Error && refusals.includes(error.constructor)) return undefined;
    throw error;
  }
}
