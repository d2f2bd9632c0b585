// Zooming and moving about. The stage scrolls, so arrow keys and touch need nothing from us.
import { byId, canvas } from "./elements.js";

const MOST_SCALE = 64;
const LEAST_SCALE = 1 / 64;

const stage = byId("stage");
const sheet = byId("sheet");
let size = { width: 1, height: 1 };
let chosen: number | undefined; // none while the picture is fitted to the stage

function scale(): number {
  return chosen ?? Math.min(stage.offsetWidth / size.width, stage.offsetHeight / size.height, 1);
}

function apply(): void {
  sheet.style.width = `${size.width * scale()}px`;
  sheet.style.height = `${size.height * scale()}px`;
  canvas.classList.toggle("enlarged", scale() >= 1);
  byId("zoom").textContent = `${Math.round(100 * scale())}%`;
}

export function setSize(width: number, height: number): void {
  size = { width: Math.max(width, 1), height: Math.max(height, 1) };
  apply();
}

/** Keeps the picture still under a point of the window, by default the stage's middle. No scale fits it. */
export function zoomTo(next?: number, point?: { x: number; y: number }): void {
  const bounds = stage.getBoundingClientRect();
  const { x, y } = point ?? { x: bounds.left + bounds.width / 2, y: bounds.top + bounds.height / 2 };
  const before = sheet.getBoundingClientRect();
  chosen = next && Math.min(Math.max(next, LEAST_SCALE), MOST_SCALE);
  apply();
  if (!before.width || !before.height) return;
  const after = sheet.getBoundingClientRect();
  stage.scrollLeft += after.left + ((x - before.left) / before.width) * after.width - x;
  stage.scrollTop += after.top + ((y - before.top) / before.height) * after.height - y;
}

/** To the next power of two, so that enlarged pixels are all of one size. */
export function zoomBy(direction: 1 | -1, point?: { x: number; y: number }): void {
  const power = Math.log2(scale());
  zoomTo(2 ** (direction > 0 ? Math.floor(power) + 1 : Math.ceil(power) - 1), point);
}

function showPixel(event: PointerEvent): void {
  const x = Math.floor(event.offsetX / scale());
  const y = Math.floor(event.offsetY / scale());
  if (x < 0 || y < 0 || x >= canvas.width || y >= canvas.height) return;
  const colour = canvas.getContext("2d")?.getImageData(x, y, 1, 1).data.join(" ");
  byId("pixel").textContent = `${x}, ${y}: RGBA ${colour}`;
}

new ResizeObserver(apply).observe(stage, { box: "border-box" });
canvas.addEventListener("pointerdown", showPixel);
canvas.addEventListener("pointermove", (event) => {
  if (event.buttons && event.pointerType === "mouse") stage.scrollBy(-event.movementX, -event.movementY);
  else showPixel(event);
});
stage.addEventListener(
  "wheel",
  (event) => {
    const pixelsToDouble = 200;
    if (!event.ctrlKey) return; // which a pinch on a touchpad sets too
    event.preventDefault();
    zoomTo(scale() * 2 ** (-event.deltaY / pixelsToDouble), event);
  },
  { passive: false },
);
