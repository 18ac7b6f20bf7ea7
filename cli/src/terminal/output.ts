// Everything that is printed passes through here, so that nobody's text can send control codes to the terminal.

import stringWidth from "fast-string-width";
import picocolors from "picocolors";
import { toJson } from "../json";

/** Control codes, line separators, and the marks that reorder text. */
export const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const escapeCode = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Text for one line. */
export const safe = (text: string) => text.replace(UNSAFE, escapeCode);

/** Text that may have several. In JSON the escapes mean the same as the characters. */
export const safeLines = (text: string) => text.split("\n").map(safe).join("\n");

type Tone = "bold" | "dim" | "green" | "red" | "yellow";
type Span = string | { text: string; tone?: Tone };

export const toned = (tone: Tone | undefined, text: string): Span => ({ text, tone });

const COLOURS = picocolors.createColors(true);
const textOf = (span: Span) => safe(typeof span === "string" ? span : span.text);

function paint(stream: NodeJS.WriteStream, span: Span) {
  const hasColour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return hasColour && typeof span !== "string" && span.tone ? COLOURS[span.tone](textOf(span)) : textOf(span);
}

function writeLine(stream: NodeJS.WriteStream, spans: Span[]) {
  stream.write(`${spans.map((span) => paint(stream, span)).join("")}\n`);
}

export const print = (...spans: Span[]) => writeLine(process.stdout, spans);

/** For the person, and not for a pipe. */
export const note = (...spans: Span[]) => writeLine(process.stderr, spans);

export const printText = (text: string) => void process.stdout.write(safeLines(text));

export const printJson = (value: unknown) => printText(`${toJson(value, "  ")}\n`);

/** Columns with headings on a terminal. Anywhere else, rows with tabs between their cells. */
export function printTable(headings: string[], rows: Span[][]) {
  const { stdout } = process;
  if (!stdout.isTTY) {
    for (const row of rows) stdout.write(`${row.map(textOf).join("\t")}\n`);
    return;
  }
  const lines = [headings.map((heading) => toned("dim", heading.toUpperCase())), ...rows];
  const widthOf = (cell: Span) => stringWidth(textOf(cell));
  const widths = headings.map((_, column) => Math.max(...lines.map((line) => widthOf(line[column]))));
  for (const line of lines) {
    const cells = line.map(
      (cell, column) => paint(stdout, cell) + " ".repeat(widths[column] - widthOf(cell)),
    );
    stdout.write(`${cells.join("  ").trimEnd()}\n`);
  }
}

export const counted = (count: number, noun: string) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const LISTED_KEYS = 20;

export function listed(keys: string[]) {
  const more = keys.length > LISTED_KEYS ? ` and ${keys.length - LISTED_KEYS} more` : "";
  return keys.slice(0, LISTED_KEYS).join(", ") + more;
}

/** A time without its fraction of a second. */
export const shortTime = (time: string) => time.replace(/\.\d+/, "");

/** A value as JSON, cut to fit a cell or a sentence. */
export function brief(value: unknown, length = 60) {
  const characters = [...toJson(value)];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : characters.join("");
}
