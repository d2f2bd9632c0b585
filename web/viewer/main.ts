// The viewer's controls: choosing files, buttons and keys.
import { byId, chooser, element, fileList, showModels, slider } from "./elements.js";
import { save, showFile, showPage, stepPage, togglePlaying } from "./showing.js";
import { zoomBy, zoomTo } from "./zoom.js";

const files: File[] = [];

function select(index: number): void {
  const file = files[index];
  if (!file) return;
  fileList.selectedIndex = index;
  showFile(file);
}

function add(chosen: File[]): void {
  const first = files.length;
  files.push(...chosen);
  fileList.append(...chosen.map((file) => element("option", file.name)));
  fileList.hidden = files.length < 2;
  select(first);
  byId("stage").focus({ preventScroll: true });
}

const BUTTONS: Record<string, () => void> = {
  choose: () => chooser.click(),
  "zoom-in": () => zoomBy(1),
  "zoom-out": () => zoomBy(-1),
  fit: () => zoomTo(),
  actual: () => zoomTo(1),
  save: () => void save(),
  previous: () => stepPage(-1),
  next: () => stepPage(1),
  play: togglePlaying,
};

const KEYS: Record<string, (() => void) | undefined> = {
  o: BUTTONS["choose"],
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  "0": BUTTONS["fit"],
  "1": BUTTONS["actual"],
  s: BUTTONS["save"],
  ",": BUTTONS["previous"],
  ".": BUTTONS["next"],
  k: BUTTONS["play"],
  m: () => showModels.click(),
  "[": () => select(fileList.selectedIndex - 1),
  "]": () => select(fileList.selectedIndex + 1),
};

for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", action);

addEventListener("keydown", (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const isShortcut = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  if (!action || isShortcut || event.target === fileList) return;
  event.preventDefault();
  action();
});

chooser.addEventListener("change", () => {
  add([...(chooser.files ?? [])]);
  chooser.value = ""; // so that the same file can be chosen again
});
fileList.addEventListener("change", () => select(fileList.selectedIndex));
slider.addEventListener("change", () => showPage(slider.valueAsNumber));
showModels.addEventListener("change", () => (byId("outlines").hidden = !showModels.checked));

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  add([...(event.dataTransfer?.files ?? [])]);
});
