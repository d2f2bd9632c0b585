// Writing a PNG. A canvas would do it with 8 bits, no profile, and colours rounded by their alpha.
import type { Samples } from "./types.js";

type Bytes = Uint8Array<ArrayBuffer>;

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
const COLOUR_TYPES = [0, 4, 2, 6]; // for 1 to 4 channels
const FILTER_UP = 2;
const CRC_POLYNOMIAL = 0xedb88320;
const PROFILE_HEAD = new TextEncoder().encode("ICC\0\0"); // a name, its end, and the method

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, remainder) => {
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? CRC_POLYNOMIAL : 0);
  return remainder;
});

function bigEndian(number: number): Bytes {
  return Uint8Array.of(number >>> 24, number >>> 16, number >>> 8, number);
}

function chunk(name: string, ...pieces: Bytes[]): Bytes[] {
  const checked = [new TextEncoder().encode(name), ...pieces];
  let crc = -1;
  for (const piece of checked) {
    for (const byte of piece) crc = (CRC_TABLE[(crc ^ byte) & 0xff] as number) ^ (crc >>> 8);
  }
  return [bigEndian(pieces.reduce((sum, piece) => sum + piece.length, 0)), ...checked, bigEndian(~crc)];
}

async function deflated(bytes: Bytes): Promise<Bytes> {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Each row at the full range of its depth, less the row above. */
function filteredRows({ width, height, channels, white, data }: Samples): Bytes {
  const sampleBytes = data.BYTES_PER_ELEMENT;
  const top = 2 ** (8 * sampleBytes) - 1;
  const rowBytes = width * channels * sampleBytes;
  const above = new Uint8Array(rowBytes);
  const rows = new Uint8Array(height * (1 + rowBytes));
  let from = 0;
  let to = 0;
  for (let row = 0; row < height; row++) {
    rows[to++] = FILTER_UP;
    for (let column = 0; column < rowBytes;) {
      const sample = Math.round(((data[from++] as number) * top) / white);
      for (let shift = 8 * (sampleBytes - 1); shift >= 0; shift -= 8) {
        rows[to++] = (sample >> shift) - (above[column] as number);
        above[column++] = sample >> shift;
      }
    }
  }
  return rows;
}

export async function pngOf(samples: Samples, profile: Bytes): Promise<Blob> {
  const depth = 8 * samples.data.BYTES_PER_ELEMENT;
  const kind = Uint8Array.of(depth, COLOUR_TYPES[samples.channels - 1] ?? 0, 0, 0, 0);
  const pieces = [
    SIGNATURE,
    ...chunk("IHDR", bigEndian(samples.width), bigEndian(samples.height), kind),
    ...(profile.length ? chunk("iCCP", PROFILE_HEAD, await deflated(profile)) : []),
    ...chunk("IDAT", await deflated(filteredRows(samples))),
    ...chunk("IEND"),
  ];
  return new Blob(pieces, { type: "image/png" });
}
