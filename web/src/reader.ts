// One file, open in one instance of the C library.
import { CAUSES, Format, Limit, OfPage, OfRecord, OfSegment, Result, SOURCE_NAMES, STORED_SOURCE } from "./library.js";
import type { Library } from "./library.js";
import { typed } from "./measured.js";
import { IflowError } from "./types.js";
import type { Page, Rect, Samples, Segment } from "./types.js";

/** A page's record, by its offset in the file, and its number there. */
export interface Place {
  offset: number;
  page: number;
}

/** The pages of all the file's records. */
export interface Contents {
  pages: Page[];
  places: Place[];
  isAnimation: boolean;
  plays: number;
}

const MOST_BYTES = 2 ** 32 - 1;
const MOST_PAGES = 2 ** 20; // a few bytes can claim any number
const WORD_BYTES = 4;
const RECT_BYTES = 4 * WORD_BYTES;

export class Reader {
  readonly #library: Library;
  readonly #handle: number;
  readonly #file: number;
  readonly #size: number;
  #offset = -1; // of the open record

  constructor(library: Library, bytes: Uint8Array, maxPixels: number) {
    this.#library = library;
    this.#size = bytes.length;
    this.#file = this.#allocate(bytes.length);
    this.#view(this.#file, bytes.length).set(bytes);
    this.#handle = library.iflow_new();
    library.iflow_set_limit(this.#handle, Limit.pixels, BigInt(maxPixels));
  }

  free(): void {
    this.#library.iflow_free(this.#handle);
    this.#library.free(this.#file);
  }

  contents(): Contents {
    this.#open(0);
    this.#offset = -1;
    const isAnimation = this.#get(OfRecord.isAnimation) > 0;
    const contents: Contents = { pages: [], places: [], isAnimation, plays: this.#get(OfRecord.plays) };
    for (;;) {
      const source = this.#get(OfRecord.source);
      if (contents.pages.length + this.#get(OfRecord.pages) > MOST_PAGES) {
        throw new IflowError("limit", `has over ${MOST_PAGES.toLocaleString("en")} pages`);
      }
      for (let page = 0; page < this.#get(OfRecord.pages); page++) {
        contents.pages.push(this.#describe(source, page));
        contents.places.push({ offset: this.#get(OfRecord.offset), page });
      }
      if (this.#check(this.#library.iflow_next_record(this.#handle)) === Result.end) return contents;
      contents.isAnimation = false; // several records are pages, whatever each is
    }
  }

  decode(place: Place, format: number, area?: Rect): Samples {
    this.#open(place.offset);
    const ask = (property: number): number => Math.max(this.#ofPage(place.page, format, property), 0);
    const width = area?.width ?? ask(OfPage.width);
    const height = area?.height ?? ask(OfPage.height);
    const channels = ask(OfPage.channels);
    const sampleBytes = ask(OfPage.sampleBytes);
    const stride = width * channels * sampleBytes;
    const size = stride * height;
    const memory = this.#allocate(RECT_BYTES + size);
    try {
      if (area) this.#words(memory, 4).set([area.left, area.top, width, height]);
      const pixels = memory + RECT_BYTES;
      const page = BigInt(place.page);
      this.#check(this.#library.iflow_decode(this.#handle, page, format, area ? memory : 0, pixels, stride, size));
      const bytes = this.#view(pixels, size).slice();
      const data = typed(bytes.buffer, ask(OfPage.sampleType), sampleBytes);
      return { width, height, channels, white: ask(OfPage.white), data };
    } finally {
      this.#library.free(memory);
    }
  }

  blob(place: Place, property: number): Uint8Array<ArrayBuffer> {
    this.#open(place.offset);
    const answer = this.#allocate(2 * WORD_BYTES);
    try {
      const page = BigInt(place.page);
      this.#check(this.#library.iflow_get_bytes(this.#handle, page, property, answer, answer + WORD_BYTES));
      const [start = 0, size = 0] = this.#words(answer, 2);
      return this.#view(start, size).slice();
    } finally {
      this.#library.free(answer);
    }
  }

  #describe(source: number, page: number): Page {
    const ask = (property: number): number => Math.max(this.#ofPage(page, Format.shown, property), 0);
    return {
      width: ask(OfPage.width),
      height: ask(OfPage.height),
      source: SOURCE_NAMES[source] ?? "other file",
      milliseconds: ask(OfPage.microseconds) / 1000,
      isStored: source === STORED_SOURCE,
      isMeasured: this.#ofPage(page, Format.shown, OfPage.white) === 0,
      segments: Array.from({ length: ask(OfPage.segments) }, (_, segment) => this.#segment(page, segment)),
    };
  }

  #segment(page: number, segment: number): Segment {
    const ask = (property: number): number =>
      Number(this.#library.iflow_get_segment(this.#handle, BigInt(page), Format.rgba8, BigInt(segment), property));
    return {
      left: ask(OfSegment.left),
      top: ask(OfSegment.top),
      width: ask(OfSegment.width),
      height: ask(OfSegment.height),
      model: this.#text(
        this.#library.iflow_get_segment_model(this.#handle, BigInt(page), Format.rgba8, BigInt(segment)),
      ),
      bytes: ask(OfSegment.bytes),
      hasColour: ask(OfSegment.hasColour) > 0,
      hasAlpha: ask(OfSegment.hasAlpha) > 0,
    };
  }

  /** A record that is open stays so, with what its animation's next page builds on. */
  #open(offset: number): void {
    if (offset === this.#offset) return;
    this.#offset = -1;
    const result = this.#check(this.#library.iflow_open(this.#handle, this.#file + offset, this.#size - offset));
    if (result === Result.end) throw new IflowError("unsupported", "holds no image");
    this.#offset = offset;
  }

  #get(property: number): number {
    return Number(this.#library.iflow_get(this.#handle, property));
  }

  #ofPage(page: number, format: number, property: number): number {
    return Number(this.#library.iflow_get_picture(this.#handle, BigInt(page), format, property));
  }

  #check(result: number): number {
    if (result === Result.success || result === Result.end) return result;
    throw new IflowError(CAUSES[result] ?? "unsupported", this.#text(this.#library.iflow_message(this.#handle)));
  }

  #allocate(size: number): number {
    const start = size <= MOST_BYTES ? this.#library.malloc(Math.max(size, 1)) >>> 0 : 0;
    if (!start) throw new IflowError("memory", "needs more memory than WebAssembly has");
    return start;
  }

  // Views are made anew each time, since memory that grows leaves the old ones empty.
  #view(start: number, size: number): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.#library.memory.buffer, start, size);
  }

  #words(start: number, count: number): Uint32Array {
    return new Uint32Array(this.#library.memory.buffer, start, count);
  }

  #text(pointer: number): string {
    const rest = new Uint8Array(this.#library.memory.buffer, pointer >>> 0);
    return pointer ? new TextDecoder().decode(rest.subarray(0, rest.indexOf(0))) : "";
  }
}
