// The files that `make test-web` has tests/support/web_cases.py write.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CASES = fileURLToPath(new URL("../../build/web/cases", import.meta.url));

export const pathOf = (name) => join(CASES, `${name}.ifl`);
export const bytesOf = (name) => readFileSync(pathOf(name));

export function namesIn(folder) {
  const files = readdirSync(join(CASES, folder)).filter((name) => name.endsWith(".ifl"));
  return files.map((name) => `${folder}/${name.slice(0, -".ifl".length)}`);
}

/** The pages that Python shows, or nothing if it refuses the file. */
export function expectedPages(name) {
  const path = join(CASES, `${name}.pam`);
  if (!existsSync(path)) return undefined;
  const pages = [];
  for (let rest = readFileSync(path); rest.length;) {
    const start = rest.indexOf("ENDHDR\n") + "ENDHDR\n".length;
    const [width, height, channels, white] = rest.toString("latin1", 2, start).match(/\d+/g).map(Number);
    const end = start + width * height * channels * (white > 255 ? 2 : 1);
    const bytes = new Uint8Array(rest.subarray(start, end));
    const data = white > 255 ? new Uint16Array(Buffer.from(bytes.buffer).swap16().buffer) : bytes;
    pages.push({ width, height, channels, white, data });
    rest = rest.subarray(end);
  }
  return pages;
}

export function inRgba({ width, height, channels, white, data }) {
  const rgba = new Uint8ClampedArray(4 * width * height).fill(255);
  const sources = [[], [0, 0, 0], [0, 0, 0, 1], [0, 1, 2], [0, 1, 2, 3]][channels];
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let channel = 0; channel < sources.length; channel++) {
      rgba[4 * pixel + channel] = Math.floor((data[channels * pixel + sources[channel]] * 255 + (white >> 1)) / white);
    }
  }
  return { width, height, data: rgba };
}
