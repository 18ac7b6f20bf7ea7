export function parseNumber(text: string): number | bigint {
  const digits = text.trim();
  if (!/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(digits) || !Number.isFinite(Number(digits))) {
    throw new Error("Enter a number, such as 12.5.");
  }
  return /^-?\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
}

/** The number that is written exactly so. `1.10` and `007` give none, since they would lose digits. */
export function exactNumber(text: string): number | bigint | undefined {
  try {
    const number = parseNumber(text);
    return String(number) === text ? number : undefined;
  } catch {
    return undefined;
  }
}

/** The number or boolean that a text spells, if it spells one. */
export const spelledValue = (text: string) =>
  /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : exactNumber(text);
