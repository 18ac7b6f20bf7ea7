// Reads a short body for the fast path, and keeps it whole for the general path.

export interface Body {
  /** Absent unless the body is UTF-8. */
  text?: string;
  original(): BodyInit;
}

/** What decoding leaves in place of bytes that are not UTF-8. */
const GARBLED = "\uFFFD";
const GARBLED_UTF16_MARK = /^\uFFFD\uFFFD/;
const NOT_TEXT = Uint8Array.of(0xff);

const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });
const unlessGarbled = (text: string) => (text.includes(GARBLED) ? undefined : text);

export const fromBytes = (bytes: ArrayBuffer): Body => ({
  text: unlessGarbled(decoder.decode(bytes)),
  original: () => bytes,
});

/** UTF-16 comes through decoding as UTF-8 if it holds only ASCII. Any other loss makes the text longer. */
export const fromText = (text: string, length: number): Body => ({
  text: unlessGarbled(text),
  original() {
    const bytes = new TextEncoder().encode(text.replace(GARBLED_UTF16_MARK, ""));
    return bytes.length + (GARBLED_UTF16_MARK.test(text) ? 2 : 0) <= length ? bytes : NOT_TEXT;
  },
});

export const fromFailure = (error: unknown): Body => ({
  original: () => new ReadableStream({ start: (stream) => stream.error(error) }),
});
