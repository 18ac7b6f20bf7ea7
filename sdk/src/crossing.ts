// The JavaScript half of serving/src/crossing.rs. It imports nothing, so that the Worker's entry can use it too.

const USUAL_BYTES = 64 * 1024;
/** Up to this much is kept between inputs, since growing and shrinking for each one fragments memory. */
const KEPT_BYTES = 256 * 1024;
/** Below this, copying one character at a time is quicker than a call to the encoder. */
const SHORT_TEXT = 64;
const MAX_BYTES_PER_CHARACTER = 3;
const LAST_ASCII = 0x7f;
const HEADER_BYTES = 4;

const encoder = new TextEncoder();

/** Writes into one wasm instance's `InputBuffer`. A new instance needs a new writer. */
export class InputWriter {
  /** The bytes written since `clear`. */
  length = 0;
  readonly #memory: { readonly buffer: ArrayBufferLike };
  readonly #resize: (bytes: number) => number;
  #address = 0;
  #capacity = 0;
  #view: Uint8Array = new Uint8Array(0);

  /** `resize` calls `InputBuffer::resize`. */
  constructor(memory: { readonly buffer: ArrayBufferLike }, resize: (bytes: number) => number) {
    this.#memory = memory;
    this.#resize = resize;
  }

  /** Starts another input, and gives back the room that a large one took. */
  clear(): void {
    this.length = 0;
    if (this.#capacity > KEPT_BYTES) this.#setCapacity(USUAL_BYTES);
  }

  byte(byte: number): void {
    this.#withRoomFor(1)[this.length++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    this.#withRoomFor(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  text(text: string): void {
    if (text.length > USUAL_BYTES) return this.bytes(encoder.encode(text));
    const view = this.#withRoomFor(text.length * MAX_BYTES_PER_CHARACTER);
    if (text.length < SHORT_TEXT) {
      let [at, bits] = [this.length, 0];
      for (let index = 0; index < text.length; index++) {
        const code = text.charCodeAt(index);
        bits |= code;
        view[at++] = code;
      }
      if (bits <= LAST_ASCII) {
        this.length = at;
        return;
      }
    }
    this.length += encoder.encodeInto(text, view.subarray(this.length)).written;
  }

  /** Writes a number below 2²¹ and a length below 128, as four bytes that are all ASCII. */
  header(number: number, length: number): void {
    const view = this.#withRoomFor(HEADER_BYTES);
    const at = this.length;
    view[at] = number & LAST_ASCII;
    view[at + 1] = (number >> 7) & LAST_ASCII;
    view[at + 2] = number >> 14;
    view[at + 3] = length;
    this.length = at + HEADER_BYTES;
  }

  /** Writes short ASCII text after a header with its length. For any other it writes nothing, and gives `false`. */
  shortAscii(number: number, text: string): boolean {
    const { length } = text;
    if (length >= SHORT_TEXT) return false;
    const view = this.#withRoomFor(HEADER_BYTES + length);
    const at = this.length + HEADER_BYTES;
    let bits = 0;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      bits |= code;
      view[at + index] = code;
    }
    if (bits > LAST_ASCII) return false;
    this.header(number, length);
    this.length += length;
    return true;
  }

  #withRoomFor(bytes: number): Uint8Array {
    // When wasm's memory grows, every view of it becomes empty.
    if (this.length + bytes > this.#view.length) {
      this.#setCapacity(Math.max(this.#capacity, USUAL_BYTES, this.length + bytes));
    }
    return this.#view;
  }

  #setCapacity(bytes: number): void {
    if (bytes !== this.#capacity) this.#address = this.#resize(bytes) >>> 0;
    this.#capacity = bytes;
    this.#view = new Uint8Array(this.#memory.buffer, this.#address, bytes);
  }
}

/** What each row of one ruleset stands for, made when the row is first served. */
export class RowTable<T> {
  readonly #rows: (T | undefined)[] = [];
  readonly #make: (row: number) => T;

  constructor(make: (row: number) => T) {
    this.#make = make;
  }

  has(row: number): boolean {
    return this.#rows[row] !== undefined;
  }

  get(row: number): T {
    return this.#rows[row] ?? this.#add(row);
  }

  #add(row: number): T {
    // An array with wide gaps would become a dictionary, which is slower to read.
    while (this.#rows.length < row) this.#rows.push(undefined);
    return (this.#rows[row] = this.#make(row));
  }
}
