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

/** Encoding the text again gives the body back if the length agrees. UTF-16 does too, if it is all ASCII. */
export const fromText = (text: string, length: number): Body => ({
  text: unlessGarbled(text),
  original() {
    const bytes = new TextEncoder().encode(text.replace(GARBLED_UTF16_MARK, ""));
    // A byte-order mark is gone by now: UTF-16's two bytes here, or UTF-8's three in decoding.
    const marks = GARBLED_UTF16_MARK.test(text) ? [2] : [0, 3];
    return marks.includes(length - bytes.length) ? bytes : NOT_TEXT;
  },
});

export const fromFailure = (error: unknown): Body => ({
  original: () => new ReadableStream({ start: (stream) => stream.error(error) }),
});
