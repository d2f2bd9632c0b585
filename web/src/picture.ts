import type { Source } from "./engine.js";
import { Blob, Format } from "./library.js";
import { stretched } from "./measured.js";
import type { Contents, Place } from "./reader.js";
import { sharesOf } from "./shares.js";
import { leastBusy, threadsFor } from "./threads.js";
import type { Thread } from "./threads.js";
import { IflowError } from "./types.js";
import type { Page, Pixels, Rect, Samples } from "./types.js";

export interface OpenOptions {
  /** How many workers share the segments. By default one for each core, up to 8. With 0, the calling thread decodes. */
  workers?: number;
  /** An image with more pixels, over all its pages, is refused. By default 2^28. */
  maxPixels?: number;
}

export interface DecodeOptions {
  /** From 0. By default the first. */
  page?: number;
  /** Called with each part of the page as it is finished. */
  onPart?: (part: Pixels & Rect) => void;
  /** No further part is started once this is aborted. */
  signal?: AbortSignal;
}

const MAX_PIXELS = 2 ** 28;
const RGBA_BYTES = 4;

let nextKey = 0;

/** An open .ifl file. Close it to free the copies that its workers hold. */
export class Picture {
  /** Those of every image in the file, in order. */
  readonly pages: readonly Page[];
  /** Whether its pages are meant to be played. */
  readonly isAnimation: boolean;
  /** How often an animation runs; 0 is for ever. */
  readonly plays: number;

  readonly #source: Source;
  readonly #places: Place[];
  readonly #threads: Thread[];
  readonly #home: Thread; // which keeps what an animation's next page builds on
  #isClosed = false;

  /** @internal */
  static async open(bytes: Uint8Array | ArrayBuffer, options: OpenOptions): Promise<Picture> {
    const { workers, maxPixels = MAX_PIXELS } = options;
    if (!(bytes instanceof Uint8Array || bytes instanceof ArrayBuffer)) {
      throw new IflowError("argument", "must be given as a Uint8Array or an ArrayBuffer");
    }
    if (![workers ?? 0, maxPixels].every((number) => Number.isSafeInteger(number) && number >= 0)) {
      throw new IflowError("argument", "needs whole numbers for workers and maxPixels");
    }
    // A copy, since the caller may reuse the bytes, and a view would take its whole buffer to each worker.
    const source = { key: nextKey++, bytes: new Uint8Array(new Uint8Array(bytes as ArrayBuffer)), maxPixels };
    const threads = await threadsFor(workers);
    const home = leastBusy(threads);
    try {
      return new Picture(source, await home.run(source, { kind: "contents" }), threads, home);
    } catch (error) {
      release(source, [home]);
      throw error;
    }
  }

  private constructor(source: Source, contents: Contents, threads: Thread[], home: Thread) {
    this.pages = contents.pages;
    this.isAnimation = contents.isAnimation;
    this.plays = contents.plays;
    this.#source = source;
    this.#places = contents.places;
    this.#threads = threads;
    this.#home = home;
  }

  /** A page as a viewer shows it. Decode an animation's pages in ascending order. */
  async decode({ page = 0, onPart, signal }: DecodeOptions = {}): Promise<Pixels> {
    const { width, height } = this.#checked(page);
    const shares = this.isAnimation ? [] : sharesOf(this.#checked(page), this.#threads.length);
    if (shares.length < 2 || (this.#threads.length < 2 && !onPart)) {
      signal?.throwIfAborted();
      const pixels = await this.#part(this.#home, page);
      signal?.throwIfAborted();
      onPart?.({ ...pixels, left: 0, top: 0 });
      return pixels;
    }
    let data: Pixels["data"] | undefined; // taken only once a part has passed the pixel limit
    const work = async (thread: Thread): Promise<void> => {
      try {
        for (let area = shares.shift(); area; area = shares.shift()) {
          const part = { ...area, ...(await this.#part(thread, page, area)) };
          signal?.throwIfAborted();
          data ??= new Uint8ClampedArray(width * height * RGBA_BYTES);
          paste(part, data, width);
          onPart?.(part);
        }
      } finally {
        shares.length = 0; // after a failure, the other threads stop too
      }
    };
    await Promise.all(this.#threads.map(work));
    return { width, height, data: data ?? new Uint8ClampedArray() };
  }

  /** The same picture at its own depth, in the channels that it needs. */
  async samples(page = 0): Promise<Samples> {
    return this.#home.run(this.#source, { kind: "decode", place: this.#place(page), format: Format.shown });
  }

  /** The ICC profile, which `decode` does not apply. It is empty if there is none. */
  async profile(page = 0): Promise<Uint8Array<ArrayBuffer>> {
    return this.#home.run(this.#source, { kind: "blob", place: this.#place(page), property: Blob.profile });
  }

  /** The original file of a page that `isStored`. */
  async storedFile(page = 0): Promise<Uint8Array<ArrayBuffer>> {
    return this.#home.run(this.#source, { kind: "blob", place: this.#place(page), property: Blob.storedFile });
  }

  close(): void {
    this.#isClosed = true;
    release(this.#source, this.#threads);
  }

  async #part(thread: Thread, page: number, area?: Rect): Promise<Pixels> {
    if (this.#checked(page).isMeasured) return stretched(await this.samples(page)); // it has no segments, so no area
    const task = { kind: "decode", place: this.#place(page), format: Format.rgba8, area } as const;
    const { width, height, data } = await thread.run(this.#source, task);
    return { width, height, data: new Uint8ClampedArray(data.buffer) };
  }

  #checked(page: number): Page {
    const found = this.pages[page];
    if (this.#isClosed) throw new IflowError("argument", "is closed");
    if (!found) throw new IflowError("argument", `has no page ${page}`);
    return found;
  }

  #place(page: number): Place {
    this.#checked(page);
    return this.#places[page] as Place;
  }
}

function release(source: Source, threads: Thread[]): void {
  for (const thread of threads) {
    thread.run(source, { kind: "close" }).catch(() => undefined); // it fails only where nothing was held
  }
}

function paste(part: Pixels & Rect, data: Uint8ClampedArray, width: number): void {
  const rowBytes = part.width * RGBA_BYTES;
  for (let row = 0; row < part.height; row++) {
    const start = ((part.top + row) * width + part.left) * RGBA_BYTES;
    data.set(part.data.subarray(row * rowBytes, (row + 1) * rowBytes), start);
  }
}
