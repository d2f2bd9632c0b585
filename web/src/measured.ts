// Samples that are signed, floating or over 16 bits. They have no white, so a picture of them is stretched.
import { SampleType } from "./library.js";
import type { Pixels, Samples } from "./types.js";

const BYTE_MAX = 255;
const RGBA_BYTES = 4;
const MOST_SURVEYED = 2 ** 18;
const OUTLIERS = 1000; // one sample in so many may lie beyond each end of the range
const HALF = { fractionBits: 10, exponents: 32, bias: 15, sign: 0x8000 };

function fromHalf(bits: number): number {
  const fraction = (bits % 2 ** HALF.fractionBits) / 2 ** HALF.fractionBits;
  const exponent = (bits >> HALF.fractionBits) % HALF.exponents;
  const sign = bits & HALF.sign ? -1 : 1;
  if (exponent === HALF.exponents - 1) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1 + fraction : 2 * fraction) * 2 ** (exponent - HALF.bias);
}

/** Floats of 16 bits are widened, since few engines have an array of them. */
export function typed(buffer: ArrayBuffer, type: number, sampleBytes: number): Samples["data"] {
  if (type === SampleType.float) {
    if (sampleBytes === 2) return Float32Array.from(new Uint16Array(buffer), fromHalf);
    return sampleBytes === 4 ? new Float32Array(buffer) : new Float64Array(buffer);
  }
  const isSigned = type === SampleType.signed;
  if (sampleBytes === 1) return isSigned ? new Int8Array(buffer) : new Uint8Array(buffer);
  if (sampleBytes === 2) return isSigned ? new Int16Array(buffer) : new Uint16Array(buffer);
  if (sampleBytes === 4) return isSigned ? new Int32Array(buffer) : new Uint32Array(buffer);
  return isSigned ? new BigInt64Array(buffer) : new BigUint64Array(buffer);
}

/** The least and the greatest value may be fills, and do not count if others vary. */
function rangeInUse(data: Samples["data"]): [number, number] {
  const step = Math.ceil(data.length / MOST_SURVEYED);
  const surveyed = Float64Array.from({ length: Math.ceil(data.length / step) }, (_, at) => Number(data[at * step]));
  const sorted = surveyed.filter(Number.isFinite).sort();
  const [least = 0, greatest = 0] = [sorted[0], sorted.at(-1)];
  const inner = sorted.filter((value) => least < value && value < greatest);
  const outliers = Math.floor(inner.length / OUTLIERS);
  const [low = 0, high = 0] = [inner[outliers], inner.at(-1 - outliers)];
  return low < high ? [low, high] : [least, greatest];
}

/** Opaque, from black at the low end to white at the high. What is no number is black. */
export function stretched({ width, height, channels, data }: Samples): Pixels {
  const [low, high] = rangeInUse(data);
  const colours = channels < 3 ? 1 : 3;
  const pixels = new Uint8ClampedArray(width * height * RGBA_BYTES).fill(BYTE_MAX);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let colour = 0; colour < 3; colour++) {
      const value = Number(data[pixel * channels + (colour % colours)]);
      pixels[pixel * RGBA_BYTES + colour] = (BYTE_MAX * (value - low)) / (high - low);
    }
  }
  return { width, height, data: pixels };
}
