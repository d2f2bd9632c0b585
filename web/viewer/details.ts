// The panel of facts about a page, and the outlines of its segments.
import type { Page, Picture, Segment } from "../src/iflow.js";
import { byId, element, slider } from "./elements.js";

const COLOURS = ["#0072b2", "#d55e00", "#00805c", "#b0448a", "#8a6d00", "#5e3c99", "#555555", "#a50f15"];
const MOST_OUTLINES = 4096;

function sizeText(bytes: number): string {
  if (bytes < 1e4) return `${bytes.toLocaleString("en")} bytes`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(2)} MB`;
}

function showFacts(file: File, picture: Picture, page: Page): void {
  const pixels = picture.pages.reduce((sum, { width, height }) => sum + width * height, 0);
  const facts = [
    ["Name", file.name],
    ["Size", sizeText(file.size)],
    ["Pixels", pixels ? `${page.width} × ${page.height}` : ""],
    ["Bits a pixel", pixels ? ((8 * file.size) / pixels).toFixed(2) : ""],
    ["Made from", page.source],
  ];
  const rows = facts.filter(([, value]) => value).map(([term, value]) => [element("dt", term), element("dd", value)]);
  byId("facts").replaceChildren(...rows.flat());
}

function outline(segment: Segment, page: Page): HTMLElement {
  const box = element("div");
  box.append(element("span", segment.hasColour ? segment.model : `alpha: ${segment.model}`));
  box.classList.toggle("alpha", !segment.hasColour);
  box.style.left = `${(100 * segment.left) / page.width}%`;
  box.style.top = `${(100 * segment.top) / page.height}%`;
  box.style.width = `${(100 * segment.width) / page.width}%`;
  box.style.height = `${(100 * segment.height) / page.height}%`;
  return box;
}

function showModels(page: Page): void {
  const models = [...new Set(page.segments.map((segment) => segment.model))];
  const coloured = (part: HTMLElement, model: string): HTMLElement => {
    part.style.setProperty("--model", COLOURS[models.indexOf(model) % COLOURS.length] ?? null);
    return part;
  };
  const rows = models.map((model) => {
    const segments = page.segments.filter((segment) => segment.model === model);
    const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
    const row = element("tr");
    row.append(element("td", model), element("td", String(segments.length)), element("td", sizeText(bytes)));
    return coloured(row, model);
  });
  byId("models").replaceChildren(...rows);
  const outlined = page.segments.slice(0, MOST_OUTLINES);
  byId("outlines").replaceChildren(...outlined.map((segment) => coloured(outline(segment, page), segment.model)));
}

export function showDetails(file: File, picture: Picture, number: number): void {
  const page = picture.pages[number] as Page;
  showFacts(file, picture, page);
  showModels(page);
  byId("steps").hidden = picture.pages.length < 2;
  byId("play").hidden = !picture.isAnimation;
  byId("position").textContent = `${number + 1} / ${picture.pages.length}`;
  slider.max = String(picture.pages.length - 1);
  slider.value = String(number);
}
