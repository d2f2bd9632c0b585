// The package's public surface. docs/web.md is its manual.
import { Picture } from "./picture.js";
import type { DecodeOptions, OpenOptions } from "./picture.js";
import type { Pixels } from "./types.js";

export type { DecodeOptions, OpenOptions, Picture } from "./picture.js";
export type { Cause, Page, Pixels, Rect, Samples, Segment } from "./types.js";
export { IflowError } from "./types.js";

/** Checks a file and lists its pages, without decoding any. */
export function open(bytes: Uint8Array | ArrayBuffer, options: OpenOptions = {}): Promise<Picture> {
  return Picture.open(bytes, options);
}

/** A file's picture as a viewer shows it, in 8-bit RGBA. */
export async function decode(
  bytes: Uint8Array | ArrayBuffer,
  options: OpenOptions & DecodeOptions = {},
): Promise<Pixels> {
  const picture = await open(bytes, options);
  try {
    return await picture.decode(options);
  } finally {
    picture.close();
  }
}
