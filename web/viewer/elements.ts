// The viewer's elements, by the ids in index.html.

function find<T extends HTMLElement>(id: string, kind: new () => T): T {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the viewer has no #${id}`);
  return element;
}

export const byId = (id: string): HTMLElement => find(id, HTMLElement);
export const canvas = find("canvas", HTMLCanvasElement);
export const chooser = find("chooser", HTMLInputElement);
export const fileList = find("files", HTMLSelectElement);
export const slider = find("frame", HTMLInputElement);
export const showModels = find("show-models", HTMLInputElement);

/** Whatever a file says, its name included, reaches the document only as text. */
export function element(tag: string, text = ""): HTMLElement {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

export function say(text: string, isFailure = false): void {
  byId("status").textContent = text;
  byId("status").classList.toggle("failed", isFailure);
}
