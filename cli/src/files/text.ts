// Reads files as editors and shells save them.

import fs from "node:fs";
import { buffer } from "node:stream/consumers";
import { causeOf, Failure } from "../failure";

/** `-` is standard input. */
export async function readBytes(file: string): Promise<Buffer> {
  if (file === "-") return buffer(process.stdin);
  try {
    return fs.readFileSync(file);
  } catch (error) {
    const reasons: Record<string, string> = { ENOENT: "there is no such file", EISDIR: "it is a folder" };
    throw new Failure(
      `Cannot read ${file}: ${reasons[(error as NodeJS.ErrnoException).code!] ?? causeOf(error)}.`,
    );
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero beside its first ASCII character. */
export function encodingOf([first, second]: Buffer) {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? "utf-16be" : "utf-8";
}

function isWellFormed(bytes: Buffer, encoding: string) {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

export function decode(bytes: Buffer, file: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes("\0"))
    throw new Failure(`${file} is not text in UTF-8 or UTF-16. Save it as UTF-8, uncompressed.`);
  if (!isWellFormed(bytes, encoding)) {
    const line = text.slice(0, text.indexOf("\ufffd")).split("\n").length;
    const name = encoding === "utf-8" ? "UTF-8" : "UTF-16";
    throw new Failure(`${file} is not ${name}, at line ${line}. Save it as UTF-8.`);
  }
  return text.replace(/^\ufeff+/, "").replaceAll(/\r\n?/g, "\n");
}

export const nameOf = (file: string) => (file === "-" ? "Standard input" : file);

export const readText = async (file: string) => decode(await readBytes(file), nameOf(file));
