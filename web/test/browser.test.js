import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { VIEWER, canvasOf, launch } from "./browser.js";
import { bytesOf, expectedPages, inRgba, pathOf } from "./cases.js";

const PAGE = `<!doctype html><script type="module" src="/dist/element.js"></script>
  <ifl-image id="good" src="/own/segments" alt="An astronaut" style="width: 300px" onload="this.title = 'shown'"></ifl-image>
  <ifl-image id="bad" src="/refused/refused-checksum" alt="Not here" onerror="this.title = event.message"></ifl-image>`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

const expected = (name, page = 0) => inRgba(expectedPages(name)[page]);

async function viewer(t, files, options) {
  const page = await browser.newPage({ offline: true, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^(file|blob|data):/.test(request.url()) || faults.push(request.url()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  const chooser = page.waitForEvent("filechooser");
  await page.goto(VIEWER);
  await page.keyboard.press("o");
  await (await chooser).setFiles(files);
  return page;
}

const decoded = (page) => page.getByText(/^Decoded in/).waitFor();

test("the viewer opens from a disk, decodes in workers, and shows the pixels", async (t) => {
  const page = await viewer(t, [pathOf("own/segments"), pathOf("own/inset")]);
  await decoded(page);
  assert.ok(page.workers().length > 0);
  assert.deepEqual(await canvasOf(page.locator("canvas")), expected("own/segments"));

  await page.keyboard.press("]");
  await page.locator("dd", { hasText: "inset.ifl" }).waitFor();
  await decoded(page);
  assert.deepEqual(await canvasOf(page.locator("canvas")), expected("own/inset"));
  await page.keyboard.press("m");
  const models = await page.locator("#models td:first-child").allInnerTexts();
  assert.ok(models.length === 2 && models[0] === "graphics");
  assert.deepEqual([...new Set(await page.locator("#outlines span:visible").allInnerTexts())], models);

  for (const key of "1+++") await page.keyboard.press(key);
  assert.equal((await page.locator("canvas").boundingBox()).width, 8 * 900);
});

test("pages are stepped through by keyboard", async (t) => {
  const page = await viewer(t, [pathOf("own/pages")]);
  await decoded(page);
  for (const [key, number] of [
    [".", 1],
    [",", 0],
    [",", 2],
  ]) {
    await page.keyboard.press(key);
    await decoded(page);
    assert.deepEqual(await canvasOf(page.locator("canvas")), expected("own/pages", number));
  }
});

test("a GIF plays, and pauses on one of its frames", async (t) => {
  const page = await viewer(t, [pathOf("own/moving")]);
  await page.waitForFunction(() => document.getElementById("position").textContent === "4 / 4");
  await page.keyboard.press("k");
  const number = Number(await page.locator("#frame").inputValue());
  assert.deepEqual(await canvasOf(page.locator("canvas")), expected("own/moving", number));
});

test("a saved PNG keeps 16 bits and the colours under alpha", async (t) => {
  const page = await viewer(t, [pathOf("own/deep")]);
  await decoded(page);
  const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("s")]);
  assert.equal(download.suggestedFilename(), "deep.png");
  const saved = execFileSync("pngtopam", ["-alphapam", await download.path()]);
  const samples = Buffer.from(expectedPages("own/deep")[0].data.buffer).swap16();
  assert.deepEqual(saved.subarray(-samples.length), samples);
});

test("a dropped file's name stays text, and its damage is named", async (t) => {
  const page = await viewer(t, [pathOf("own/deep")]);
  const name = "<img src=x onerror=alert(1)>.ifl";
  await page.evaluate(
    ([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      dispatchEvent(new DragEvent("drop", { dataTransfer }));
    },
    [name, [...bytesOf("refused/refused-checksum")]],
  );
  await page.getByText(`${name}: is damaged`).waitFor();
  assert.equal(await page.locator("img, canvas:visible").count(), 0);
});

test("at a phone's width everything is within reach", async (t) => {
  const page = await viewer(t, [pathOf("own/inset"), pathOf("own/pages")], { viewport: { width: 320, height: 640 } });
  await decoded(page);
  for (const part of await page.locator("button:visible, select, canvas").all()) {
    const { x, width } = await part.boundingBox();
    assert.ok(x >= 0 && x + width <= 320 && width > 30);
  }
});

for (const [policy, hasWorkers] of [
  ["", true],
  ["worker-src 'none'", false],
]) {
  test(`one script tag shows an image in a page${hasWorkers ? "" : " that forbids workers"}`, async (t) => {
    const server = createServer(({ url }, response) => {
      const type = url === "/" ? "text/html" : url.endsWith(".js") ? "text/javascript" : "application/octet-stream";
      response.writeHead(200, { "Content-Type": type, "Content-Security-Policy": policy });
      if (url.startsWith("/dist/")) response.end(readFileSync(new URL(`..${url}`, import.meta.url)));
      else response.end(/^\/(own|refused)\//.test(url) ? bytesOf(url) : PAGE);
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const page = await browser.newPage();
    t.after(() => page.close().then(() => server.close()));
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await page.locator("#good[title=shown]").waitFor();
    assert.deepEqual(await canvasOf(page.getByRole("img", { name: "An astronaut" })), expected("own/segments"));
    assert.equal(Math.round((await page.locator("#good").boundingBox()).height), Math.round((300 * 700) / 1536));
    assert.equal(page.workers().length > 0, hasWorkers);
    await page.locator("#bad[title*='is damaged']").getByText("Not here").waitFor();
  });
}
