// Reads a list of values as people type it, or copy it from code, an email or a spreadsheet.

const QUOTED = String.raw`"(?:[^"]|"")*"|'[^'\n]*'|“[^”\n]*”|‘[^’\n]*’`;

/** Also drops the invisible characters that come along with text from a web page. */
export const trim = (text: string) => text.replace(/^[\s\u200B]+|(?<![\s\u200B])[\s\u200B]+$/g, "");

export const isPadded = (text: string) => text !== trim(text);

/** A number keeps its spelling, so that `1.10` is not read as `1.1`. */
function readJsonList(text: string): string[] | undefined {
  const spelled = (_name: string, value: unknown, { source }: { source?: string } = {}) =>
    typeof value === "number" || typeof value === "boolean" ? source : value;
  try {
    const list: unknown = JSON.parse(text, spelled);
    return Array.isArray(list) && list.every((item) => typeof item === "string") ? list : undefined;
  } catch {
    return undefined;
  }
}

/** What separates items, besides line ends. A comma is part of an item where something else does that job. */
function separatorOf(text: string): string {
  const unquoted = text.replace(new RegExp(`(?<=^|[\\s,;])(${QUOTED})`, "g"), "item");
  const lines = unquoted.split("\n").map(trim).filter(Boolean);
  if (lines.some((line) => line.includes("\t"))) return "\t";
  const separates = (mark: string) =>
    lines.every((line) => line.includes(mark)) ||
    (lines.length > 1 && lines.slice(0, -1).every((line) => line.endsWith(mark)));
  return [";", ","].find(separates) ?? "";
}

/** The inside of `[a, b]`, or of SQL's `('a', 'b')`. */
const unbracketed = (text: string) =>
  (/^\[([^[\]]*[,;'"“‘][^[\]]*)\][,;]?$/.exec(text) ?? /^\(\s*(['"].*['"])\s*\)[,;]?$/s.exec(text))?.[1];

export const isBracketedList = (text: string) =>
  (readJsonList(trim(text)) ?? unbracketed(trim(text))) !== undefined;

/** The items, trimmed. Quotation marks protect separators and spaces, and are not part of the item. */
export function readList(source: string): string[] {
  const whole = trim(source.replace(/\r\n?/g, "\n"));
  const json = readJsonList(whole);
  if (json) return json;

  const text = unbracketed(whole) ?? whole;
  const ends = `${separatorOf(text)}\n`;
  const space = `[^\\S${ends}]*`;
  const item = new RegExp(`${space}(?<quoted>${QUOTED})${space}(?=[${ends}]|$)|[^${ends}]+`, "g");
  return [...text.matchAll(item)]
    .map((match) => match.groups?.quoted?.slice(1, -1).replaceAll('""', '"') ?? trim(match[0]))
    .filter(Boolean);
}
