import assert from "node:assert/strict";
import { test } from "node:test";
import { buildSync } from "esbuild";

const [{ text }] = buildSync({ entryPoints: ["src/shares.ts"], write: false }).outputFiles;
const { sharesOf } = await import(`data:text/javascript,${encodeURIComponent(text)}`);

const rect = (left, top, width, height) => ({ left, top, width, height });
const bands = Array.from({ length: 7 }, (_, band) => rect(0, 10 * band, 50, 10));
const page = (segments, source = "PNG") => ({ width: 50, height: 70, source, segments });

test("segments that overlap are one share", () => {
  assert.deepEqual(sharesOf(page([...bands, rect(5, 15, 9, 9)]), 2), [
    bands[0],
    ...bands.slice(3),
    rect(0, 10, 50, 20),
  ]);
});

test("a page that its segments do not cover is decoded whole", () => {
  for (const segments of [[], bands.slice(1)]) assert.deepEqual(sharesOf(page(segments), 2), [rect(0, 0, 50, 70)]);
});

test("a JPEG's bands go in runs of three or more", () => {
  assert.deepEqual(sharesOf(page(bands, "JPEG"), 8), [rect(0, 0, 50, 30), rect(0, 30, 50, 40)]);
});
