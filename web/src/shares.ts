// Cutting a page into the rectangles that workers decode.
import type { Page, Rect } from "./types.js";

const MOST_SEGMENTS = 4096; // joining them takes quadratic time
const LEAST_RUN = 3;

function overlap(a: Rect, b: Rect): boolean {
  const across = a.left < b.left + b.width && b.left < a.left + a.width;
  return across && a.top < b.top + b.height && b.top < a.top + a.height;
}

function around(a: Rect, b: Rect): Rect {
  const left = Math.min(a.left, b.left);
  const top = Math.min(a.top, b.top);
  const right = Math.max(a.left + a.width, b.left + b.width);
  const bottom = Math.max(a.top + a.height, b.top + b.height);
  return { left, top, width: right - left, height: bottom - top };
}

/** A JPEG's band may need a row of each neighbour, which costs that whole band. So each thread gets one run of them. */
function inRuns(bands: Rect[], threads: number): Rect[] {
  const count = Math.max(Math.min(threads, Math.floor(bands.length / LEAST_RUN)), 1);
  const start = (run: number): number => Math.floor((run * bands.length) / count);
  return Array.from({ length: count }, (_, run) => bands.slice(start(run), start(run + 1)).reduce(around));
}

/** Rectangles that tile the page. Segments that overlap go into one, so that none is decoded twice. */
export function sharesOf(page: Page, threads: number): Rect[] {
  const whole = [{ left: 0, top: 0, width: page.width, height: page.height }];
  if (page.segments.length > MOST_SEGMENTS) return whole;
  if (page.segments.some(({ model }) => model === "copy")) return whole; // each copy's worker would decode its source
  const shares: Rect[] = [];
  for (const { left, top, width, height } of page.segments) {
    let share: Rect = { left, top, width, height };
    for (;;) {
      const index = shares.findIndex((other) => overlap(share, other));
      if (index < 0) break;
      share = shares.splice(index, 1).reduce(around, share);
    }
    if (width && height) shares.push(share);
  }
  const covered = shares.reduce((sum, share) => sum + share.width * share.height, 0);
  if (!covered || covered !== page.width * page.height) return whole;
  return page.source === "JPEG" ? inRuns(shares, threads) : shares;
}
