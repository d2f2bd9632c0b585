// The file on the stage.
import { draw, play } from "../src/drawing.js";
import { open } from "../src/iflow.js";
import type { Picture } from "../src/iflow.js";
import { pngOf } from "../src/png.js";
import { showDetails } from "./details.js";
import { byId, canvas, element, say } from "./elements.js";
import { setSize, zoomTo } from "./zoom.js";

const DOWNLOAD_MILLISECONDS = 60_000; // how long a browser is given to take a saved file

let shown: { file: File; picture: Picture; page: number } | undefined;
let work = new AbortController();
let isPlaying = false;

function setPlaying(playing: boolean): void {
  isPlaying = playing;
  byId("play").textContent = playing ? "Pause" : "Play";
}

/** Ends whatever is being drawn, and starts a task whose failure is said under the file's name. */
function begin(file: File, task: (signal: AbortSignal) => Promise<void>): void {
  work.abort();
  work = new AbortController();
  const { signal } = work;
  setPlaying(false);
  task(signal).catch((error: Error) => {
    if (signal.aborted) return;
    setPlaying(false);
    byId("sheet").hidden = true;
    say(`${file.name}: ${error.message}`, true);
  });
}

function setVisible(isVisible: boolean): void {
  byId("welcome").hidden = true;
  for (const id of ["sheet", "tools", "details"]) byId(id).hidden = !isVisible;
}

async function drawPage(page: number, signal: AbortSignal): Promise<void> {
  if (!shown) return;
  const { file, picture } = shown;
  const { width = 1, height = 1 } = picture.pages[page] ?? {};
  shown.page = page;
  showDetails(file, picture, page);
  setVisible(true);
  setSize(width, height);
  say("Decoding…");
  const started = performance.now();
  await draw(picture, page, canvas, signal);
  signal.throwIfAborted();
  setSize(canvas.width, canvas.height);
  say(`Decoded in ${((performance.now() - started) / 1000).toFixed(2)} s.`);
}

async function playOn(signal: AbortSignal): Promise<void> {
  const playing = shown;
  if (!playing) return;
  const { file, picture } = playing;
  setPlaying(true);
  await play(picture, playing.page % (picture.pages.length - 1), canvas, signal, (page) => {
    playing.page = page;
    showDetails(file, picture, page);
  });
  setPlaying(false);
}

export function showFile(file: File): void {
  begin(file, async (signal) => {
    shown?.picture.close();
    shown = undefined;
    setVisible(false);
    canvas.width = 0;
    canvas.ariaLabel = file.name;
    const picture = await open(await file.arrayBuffer());
    if (signal.aborted) return picture.close();
    shown = { file, picture, page: 0 };
    zoomTo();
    await drawPage(0, signal);
    if (picture.isAnimation && !matchMedia("(prefers-reduced-motion: reduce)").matches) await playOn(signal);
  });
}

export function showPage(page: number): void {
  if (shown) begin(shown.file, (signal) => drawPage(page, signal));
}

export function stepPage(step: number): void {
  const count = shown?.picture.pages.length ?? 0;
  if (shown && count > 1) showPage((shown.page + step + count) % count);
}

export function togglePlaying(): void {
  if (shown?.picture.isAnimation) begin(shown.file, isPlaying ? async () => undefined : playOn);
}

async function pngOfPage(picture: Picture, page: number): Promise<Blob> {
  const { isStored, isMeasured } = picture.pages[page] ?? {};
  if (!isStored && !isMeasured) return pngOf(await picture.samples(page), await picture.profile(page));
  return new Promise((resolve, reject) =>
    canvas.toBlob((blob) => (blob ? resolve(blob) : reject(new Error("could not be saved")))),
  );
}

export async function save(): Promise<void> {
  if (!shown) return;
  const { file, picture, page } = shown;
  try {
    const link = element("a") as HTMLAnchorElement;
    const stem = file.name.replace(/\.ifl$/i, "");
    link.download = picture.pages.length > 1 ? `${stem}-${page + 1}.png` : `${stem}.png`;
    link.href = URL.createObjectURL(await pngOfPage(picture, page));
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MILLISECONDS);
  } catch (error) {
    say(`${file.name}: ${(error as Error).message}`, true);
  }
}
