import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { IflowError, decode, open } from "../dist/iflow.js";
import { bytesOf, expectedPages, inRgba, namesIn, pathOf } from "./cases.js";

const refusal = (code, message) => (error) =>
  error instanceof IflowError && error.code === code && message.test(error.message);

// Golden files with pages that release 1.1 kept as bytes, which only a decoder of the foreign format can show.
const WITH_PAGES_AS_BYTES = 13;

/** As numbers, since JavaScript need not keep the payload of a NaN that it widens. */
function compareValues(name, pages) {
  const expected = new Uint8Array(readFileSync(pathOf(name).replace(/ifl$/, "values"))).buffer;
  let at = 0;
  for (const data of pages) {
    assert.deepEqual([...data], [...new data.constructor(expected.slice(at, (at += data.byteLength)))], name);
  }
  assert.equal(at, expected.byteLength, name);
}

/** Returns whether it lacks a page that Python has. */
async function comparePages(name) {
  const expected = expectedPages(name);
  const picture = await open(bytesOf(name), { workers: 0 });
  const measured = [];
  let lacksPage = false;
  for (const [number, page] of picture.pages.entries()) {
    if (page.isStored) {
      assert.ok((await picture.storedFile(number)).length > 0);
    } else if (!page.width) {
      await assert.rejects(picture.samples(number), IflowError);
      lacksPage = Boolean(expected);
    } else if (page.isMeasured) {
      measured.push((await picture.samples(number)).data);
    } else if (expected) {
      assert.deepEqual(await picture.samples(number), expected[number], name);
      if (number === 0) assert.deepEqual(await picture.decode(), inRgba(expected[0]), name);
    }
  }
  if (measured.length) compareValues(name, measured);
  if (expected && !lacksPage && !picture.pages[0]?.isStored) assert.equal(picture.pages.length, expected.length, name);
  picture.close();
  return lacksPage;
}

test("every valid file gives Python's samples", async () => {
  const names = [...namesIn("valid"), ...namesIn("own")];
  const lacking = [];
  for (const name of names) if (await comparePages(name)) lacking.push(name);
  assert.ok(names.filter(expectedPages).length > 100);
  assert.ok(lacking.length <= WITH_PAGES_AS_BYTES && lacking.every((name) => name.includes("meaning")), `${lacking}`);
});

test("a file that Python will not show is refused", async () => {
  const unshown = namesIn("refused").filter((name) => !expectedPages(name));
  assert.ok(unshown.length > 20);
  for (const name of unshown) await assert.rejects(decode(bytesOf(name), { workers: 0 }), IflowError, name);
});

test("workers share the segments, and each part is told once", async () => {
  const expected = inRgba(expectedPages("own/segments")[0]);
  const areas = [];
  const onPart = (part) => areas.push(part.width * part.height);
  assert.deepEqual(await decode(bytesOf("own/segments"), { workers: 3, onPart }), expected);
  assert.ok(areas.length > 1);
  assert.equal(
    areas.reduce((sum, area) => sum + area),
    expected.width * expected.height,
  );
});

test("measurements are stretched from black to white", async () => {
  const { width, data } = await decode(bytesOf("own/ramp"), { page: 1 });
  const grey = (x, y) => data[4 * (y * width + x)];
  assert.deepEqual([grey(30, 0), grey(0, 1), grey(49, 1), data[3]], [0, 0, 255, 255]);
  assert.ok(Math.abs(grey(25, 1) - 128) < 6);
});

test("files decode side by side, and a failure harms no other", async () => {
  const names = namesIn("own").filter(expectedPages);
  const results = await Promise.allSettled([Buffer.from("hello"), ...names.map(bytesOf)].map((bytes) => decode(bytes)));
  assert.equal(results.shift().reason.code, "not-ifl");
  assert.deepEqual(
    results.map(({ value }) => value),
    names.map((name) => inRgba(expectedPages(name)[0])),
  );
});

test("an animation has its timing, and its pages come in any order", async () => {
  const picture = await open(bytesOf("own/moving"));
  assert.deepEqual([picture.isAnimation, picture.plays], [true, 0]);
  assert.deepEqual(
    picture.pages.map((page) => page.milliseconds),
    [30, 30, 30, 30],
  );
  for (const page of [2, 3, 0]) {
    assert.deepEqual(await picture.decode({ page }), inRgba(expectedPages("own/moving")[page]));
  }
  await assert.rejects(picture.decode({ page: 4 }), refusal("argument", /no page 4/));
  picture.close();
  await assert.rejects(picture.decode(), refusal("argument", /closed/));
});

test("each refusal has its cause", async () => {
  const bytes = bytesOf("own/segments");
  const flow = readFileSync(new URL("../../tests/golden/flowpp32.ifl", import.meta.url));
  await assert.rejects(decode(bytes.subarray(0, 999)), refusal("damaged", /truncated/));
  await assert.rejects(decode(bytes, { maxPixels: 1000 }), refusal("limit", /pixels/));
  await assert.rejects(decode(flow), refusal("unsupported", /flowpp32/));
  await assert.rejects(decode("a.ifl"), refusal("argument", /Uint8Array/));
  await assert.rejects(decode(bytes, { signal: AbortSignal.abort() }), { name: "AbortError" });
});

test("a program ends by itself once it has decoded", () => {
  const program = `
    import { readFileSync } from "node:fs";
    import { decode } from "${new URL("../dist/iflow.js", import.meta.url)}";
    console.log((await decode(readFileSync(process.argv[1]), { workers: 4 })).width);`;
  const options = { timeout: 120_000, encoding: "utf8" };
  assert.equal(execFileSync("node", ["--input-type=module", "-e", program, pathOf("own/inset")], options), "900\n");
});

test("the WebAssembly imports nothing, and is at most 700 kB gzipped", () => {
  const wasm = readFileSync(new URL("../dist/iflow.wasm", import.meta.url));
  assert.deepEqual(WebAssembly.Module.imports(new WebAssembly.Module(wasm)), []);
  assert.ok(gzipSync(wasm).length <= 700_000);
});
