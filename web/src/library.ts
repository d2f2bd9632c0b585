// The functions and numbers of csrc/reader/iflow.h, as WebAssembly exports them.
import type { Cause } from "./types.js";

export const Result = { success: 0, end: 1 } as const;
export const CAUSES: Record<number, Cause> = {
  2: "argument",
  3: "not-ifl",
  4: "damaged",
  5: "unsupported",
  6: "stored",
  7: "limit",
  8: "memory",
};
export const Limit = { pixels: 0 } as const;
export const STORED_SOURCE = 1;
export const SOURCE_NAMES = [
  "",
  "stored file",
  "array",
  "PNG",
  "PNM",
  "BMP",
  "TIFF",
  "JPEG",
  "GIF",
  "NumPy",
  "FITS",
  "NIfTI",
  "DICOM",
];
export const SampleType = { signed: 1, float: 2 } as const;
export const OfRecord = { source: 0, offset: 1, pages: 4, isAnimation: 5, plays: 6 } as const;
export const Blob = { storedFile: 0, profile: 2 } as const;
export const Format = { rgba8: 1, shown: 3 } as const;
export const OfPage = {
  width: 0,
  height: 1,
  channels: 4,
  sampleType: 5,
  sampleBytes: 6,
  white: 8,
  microseconds: 10,
  segments: 11,
} as const;
export const OfSegment = { left: 0, top: 1, width: 2, height: 3, hasColour: 4, hasAlpha: 5, bytes: 6 } as const;

type Pointer = number;

export interface Library {
  memory: WebAssembly.Memory;
  malloc(size: number): Pointer;
  free(allocation: Pointer): void;
  iflow_new(): Pointer;
  iflow_free(reader: Pointer): void;
  iflow_message(reader: Pointer): Pointer;
  iflow_set_limit(reader: Pointer, limit: number, most: bigint): number;
  iflow_open(reader: Pointer, bytes: Pointer, size: number): number;
  iflow_next_record(reader: Pointer): number;
  iflow_get(reader: Pointer, property: number): bigint;
  iflow_get_bytes(reader: Pointer, page: bigint, property: number, bytes: Pointer, size: Pointer): number;
  iflow_get_picture(reader: Pointer, page: bigint, format: number, property: number): bigint;
  iflow_get_segment(reader: Pointer, page: bigint, format: number, segment: bigint, property: number): bigint;
  iflow_get_segment_model(reader: Pointer, page: bigint, format: number, segment: bigint): Pointer;
  iflow_decode(
    reader: Pointer,
    page: bigint,
    format: number,
    area: Pointer,
    pixels: Pointer,
    stride: number,
    size: number,
  ): number;
}
