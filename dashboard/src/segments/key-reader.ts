// Reads a list of context keys as a person pastes it or a spreadsheet saves it.

import Papa from "papaparse";
import { isBracketedList, readList } from "../lib/paste.ts";

export const EVERY_CELL = -1;

export interface Layout {
  /** How many rows at the top, blank ones aside, are a title or a header. */
  skippedRows: number;
  column: number;
}

const DELIMITERS = ["\t", ";", ","];
const LINE_FEED = 0x0a;
const SAMPLE_ROWS = 50;
const TITLE_ROWS = 5;

const OWNER = "(user|context|targeting|customer|account|member|device|org|organi[sz]ation|workspace|tenant)";
/** Headings of a column of keys, the likeliest first. */
const KEY_HEADINGS = [
  new RegExp(`^${OWNER}?[ _-]?keys?$`, "i"),
  new RegExp(`^${OWNER}?[ _-]?(uu)?ids?$`, "i"),
  /^(e-?mails?([ _-]?address(es)?)?|user[ _-]?names?|users?|logins?)$/i,
];

/** UTF-16 with no byte-order mark gives itself away by the zero half of each Latin letter. */
function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const sample = bytes.subarray(0, 1024);
  const hasZerosAt = (parity: number) =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length > sample.length / 4;
  return hasZerosAt(1) ? "utf-16le" : hasZerosAt(0) ? "utf-16be" : "utf-8";
}

export interface Decoded {
  text: string;
  warning?: string;
}

function decodeStrictly(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Excel's plain "CSV" is Windows-1252 in the West. Each line is judged alone, since files get joined. */
function decodeLegacy(bytes: Uint8Array): Decoded {
  const windows1252 = new TextDecoder("windows-1252");
  const lines: string[] = [];
  let example: string | undefined;
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
    const utf8 = decodeStrictly(bytes.subarray(start, end), "utf-8");
    const line = utf8 ?? windows1252.decode(bytes.subarray(start, end));
    if (utf8 === undefined) example ??= /[^\s,;"]*\P{ASCII}[^\s,;"]*/u.exec(line)?.[0].slice(0, 60);
    lines.push(line);
    start = end;
  }
  // A wrong guess would turn a key into one that matches nobody, so a person checks it.
  const warning = `The file is not UTF-8, so it was read as Windows-1252. If “${example}” looks wrong, save it as CSV UTF-8.`;
  return { text: lines.join(""), warning };
}

export function decode(bytes: Uint8Array): Decoded {
  const start = String.fromCharCode(...bytes.subarray(0, 4));
  if (start === "PK\x03\x04" || start === "\xd0\xcf\x11\xe0") {
    throw new Error("This is a workbook or an archive. Save the sheet as CSV UTF-8, and upload that.");
  }
  const encoding = encodingOf(bytes);
  const strict = decodeStrictly(bytes, encoding);
  const { text, warning } =
    strict === undefined && encoding === "utf-8"
      ? decodeLegacy(bytes)
      : { text: strict ?? new TextDecoder(encoding).decode(bytes) };
  const unreadable = text.split(/\r\n?|\n/).findIndex((line) => line.includes("\uFFFD"));
  if (unreadable >= 0) {
    throw new Error(
      `Line ${unreadable + 1} has a damaged character. Save the file again as CSV UTF-8, and upload that.`,
    );
  }
  return { text: text.replaceAll("\0", ""), warning };
}

/** The delimiter that most lines have outside quotes. */
function guessDelimiter(text: string): string {
  const lines = text.replace(/"[^"]*"/g, "").split("\n", SAMPLE_ROWS);
  // Under a lone heading, a comma or semicolon is part of a key.
  if (KEY_HEADINGS.some((heading) => heading.test(lines[0].trim()))) return "\t";
  const counts = DELIMITERS.map(
    (delimiter) => lines.filter((line) => line.trim().includes(delimiter)).length,
  );
  const most = Math.max(...counts);
  return most === 0 ? "," : DELIMITERS[counts.indexOf(most)];
}

/** Excel keeps leading zeros by writing ="007". */
const cleanCell = (cell: string) =>
  cell
    .replace(/[\u200B\uFEFF]/g, "")
    .trim()
    .replace(/^=?"(.*)"$/, "$1");

/** The rows that hold anything, each cell trimmed. A chat's code fence and DOS's end mark are dropped. */
export function readRows(source: string): string[][] {
  const text = source
    .replace(/^\uFEFF/, "")
    .replace(/\r\n?/g, "\n")
    .replace(/^```.*\n?|\cZ\s*$/gm, "");
  if (isBracketedList(text)) return readList(text).map((key) => [key]);
  // One line is a list that someone typed or copied, not a table.
  if (/^[^\n]+$/.test(text.trim())) return [readList(text).map(cleanCell)].filter((row) => row.length > 0);
  const [declaration = "", declared] = /^"?sep=(.)"?\n/i.exec(text) ?? [];
  const body = text.slice(declaration.length);
  const { data } = Papa.parse<string[]>(body, { delimiter: declared ?? guessDelimiter(body), newline: "\n" });
  return data
    .map((row) => row.map(cleanCell))
    .map((row) => row.slice(0, row.findLastIndex(Boolean) + 1))
    .filter((row) => row.length > 0);
}

const filledCells = (row: string[]) => row.filter(Boolean).length;

export function guessLayout(rows: string[][]): Layout {
  for (const [index, row] of rows.slice(0, TITLE_ROWS).entries()) {
    // Only what looks like a title may come before a header. Otherwise it is a key that happens to be "id".
    const isUnderTitle = rows
      .slice(0, index)
      .every((above) => filledCells(above) < filledCells(row) || /\s/.test(above.join("")));
    const columns = KEY_HEADINGS.map((heading) => row.findIndex((cell) => heading.test(cell)));
    const column = columns.find((found) => found >= 0);
    if (column !== undefined && isUnderTitle) return { skippedRows: index + 1, column };
  }
  const isTable = rows.length > 1 && rows.every((row) => row.length === rows[0].length);
  return { skippedRows: 0, column: isTable ? rows[0].findIndex(Boolean) : EVERY_CELL };
}

const SUSPECTS: [RegExp, string][] = [
  [
    /^\d([.,]\d+)?E\+\d+$/,
    "looks like a long number that a spreadsheet rounded. Format the column as text and export it again",
  ],
  [/\n/, "spans several lines. A quotation mark may be missing"],
  [/^[^\n]*[ ][^\n]*$/, "has a space in it. Check that it is a key, and not a heading or a note"],
];

export function pickKeys(rows: string[][], { skippedRows, column }: Layout) {
  const body = rows.slice(skippedRows);
  const heading = rows[skippedRows - 1]?.join("\n");
  // Files that were joined end to end repeat their header.
  const records = body.filter((row) => row.join("\n") !== heading);
  const cells = (column === EVERY_CELL ? records.flat() : records.map((row) => row[column])).filter(Boolean);
  const keys = [...new Set(cells)];
  const warnings = SUSPECTS.flatMap(([pattern, worry]) => {
    const suspect = keys.find((key) => pattern.test(key));
    return suspect ? [`“${suspect.slice(0, 60)}” ${worry}.`] : [];
  });
  if (skippedRows === 0 && column !== EVERY_CELL && rows.some((row) => filledCells(row) > 1)) {
    warnings.push("There are several columns and no heading names the keys. Check which column is used.");
  }
  return { keys, repeats: cells.length - keys.length, warnings };
}
