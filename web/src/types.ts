/** In pixels, from the top left. */
export interface Rect {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** RGBA with 8 bits a sample and straight alpha, as `new ImageData(data, width, height)` takes it. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8ClampedArray<ArrayBuffer>;
}

/** Samples in reading order, with their channels interleaved. */
export interface Samples {
  width: number;
  height: number;
  channels: number;
  /** The sample that stands for white, and for opaque; 0 on a page that `isMeasured`. */
  white: number;
  /** Of 8 or 16 bits and unsigned, unless the page `isMeasured`. */
  data:
    | Uint8Array<ArrayBuffer>
    | Uint16Array<ArrayBuffer>
    | Uint32Array<ArrayBuffer>
    | BigUint64Array<ArrayBuffer>
    | Int8Array<ArrayBuffer>
    | Int16Array<ArrayBuffer>
    | Int32Array<ArrayBuffer>
    | BigInt64Array<ArrayBuffer>
    | Float32Array<ArrayBuffer>
    | Float64Array<ArrayBuffer>;
}

/** A part of a page that one model coded. Later ones cover earlier ones. */
export interface Segment extends Rect {
  model: string;
  bytes: number;
  hasColour: boolean;
  hasAlpha: boolean;
}

/** A page of a document, a frame of an animation or an image of a stream. Its size is 0 if it cannot be decoded. */
export interface Page {
  width: number;
  height: number;
  /** The kind of file that it came from, such as "PNG". */
  source: string;
  /** How long an animation shows it. */
  milliseconds: number;
  /** The original is kept as it was: see `Picture.storedFile`. */
  isStored: boolean;
  /** Its samples are signed, floating or over 16 bits, and `decode` stretches them from black to white. */
  isMeasured: boolean;
  segments: Segment[];
}

export type Cause = "argument" | "not-ifl" | "damaged" | "unsupported" | "stored" | "limit" | "memory";

/** The message reads well after the file's name: "is truncated". */
export class IflowError extends Error {
  override name = "IflowError";
  readonly code: Cause;

  constructor(code: Cause, message: string) {
    super(message);
    this.code = code;
  }
}
