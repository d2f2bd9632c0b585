// Showing a picture on a canvas, for the element and the viewer.
import type { Picture, Pixels, Rect } from "./iflow.js";
import { pngOf } from "./png.js";

// Browsers take a delay this short to be a writer's default, and wait the second instead.
const SHORTEST_DELAY = 10;
const USUAL_DELAY = 100;

function resize(canvas: HTMLCanvasElement, width: number, height: number): CanvasRenderingContext2D {
  if (canvas.width !== width || canvas.height !== height) {
    canvas.width = width;
    canvas.height = height;
  }
  const context = canvas.getContext("2d");
  if (!context) throw new Error("is too large for this browser's canvas");
  return context;
}

/** Has the browser decode a file, which applies its colour profile. */
async function drawFile(file: Blob, canvas: HTMLCanvasElement, signal: AbortSignal): Promise<void> {
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error("holds a file that this browser cannot show");
  });
  try {
    signal.throwIfAborted();
    const context = resize(canvas, bitmap.width, bitmap.height);
    context.clearRect(0, 0, bitmap.width, bitmap.height);
    context.drawImage(bitmap, 0, 0);
  } finally {
    bitmap.close();
  }
}

/** Parts appear as they are decoded. */
export async function draw(
  picture: Picture,
  page: number,
  canvas: HTMLCanvasElement,
  signal: AbortSignal,
): Promise<void> {
  const { width = 0, height = 0, isStored = false } = picture.pages[page] ?? {};
  if (isStored) return drawFile(new Blob([await picture.storedFile(page)]), canvas, signal);
  const onPart = (part: Pixels & Rect): void =>
    resize(canvas, width, height).putImageData(new ImageData(part.data, part.width, part.height), part.left, part.top);
  const { data } = await picture.decode({ page, signal, onPart });
  const profile = picture.isAnimation ? undefined : await picture.profile(page).catch(() => undefined);
  if (profile?.length) {
    const samples = { width, height, channels: 4, white: 255, data: new Uint8Array(data.buffer) };
    await drawFile(await pngOf(samples, profile), canvas, signal);
  }
}

/** Plays an animation from a page on, as often as the file says. `onPage` is told each page once it is drawn. */
export async function play(
  picture: Picture,
  first: number,
  canvas: HTMLCanvasElement,
  signal: AbortSignal,
  onPage?: (page: number) => void,
): Promise<void> {
  let due = performance.now();
  for (let run = 0; !picture.plays || run < picture.plays; run++) {
    for (const [page, { milliseconds }] of picture.pages.entries()) {
      if (run === 0 && page < first) continue;
      const { width, height, data } = await picture.decode({ page, signal });
      await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
      await new Promise(requestAnimationFrame); // which waits while the tab is hidden
      signal.throwIfAborted();
      resize(canvas, width, height).putImageData(new ImageData(data, width, height), 0, 0);
      onPage?.(page);
      due = performance.now() + (milliseconds > SHORTEST_DELAY ? milliseconds : USUAL_DELAY);
    }
    if (picture.pages.length < 2) return;
  }
}
