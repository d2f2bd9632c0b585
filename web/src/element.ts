// <ifl-image src="a.ifl" alt="...">, which behaves much as <img> does.
import { draw, play } from "./drawing.js";
import { open } from "./iflow.js";

const STYLE = `
  :host { display: inline-block; }
  :host([hidden]), [hidden] { display: none; }
  canvas:not([hidden]) { display: block; width: 100%; height: 100%; object-fit: inherit; }
`;

/** It fires `load` once the picture is whole, and `error` with the cause if it cannot be shown. */
export class IflImage extends HTMLElement {
  static readonly observedAttributes = ["src", "alt"];

  readonly #canvas = document.createElement("canvas");
  readonly #fallback = document.createElement("span");
  #work?: AbortController;

  constructor() {
    super();
    const style = new CSSStyleSheet();
    style.replaceSync(STYLE);
    const root = this.attachShadow({ mode: "open" });
    root.adoptedStyleSheets = [style];
    root.append(this.#canvas, this.#fallback);
    this.#canvas.role = "img";
    this.#blank();
  }

  get src(): string {
    return this.getAttribute("src") ?? "";
  }

  set src(address: string) {
    this.setAttribute("src", address);
  }

  connectedCallback(): void {
    if (!this.#work) this.#start();
  }

  disconnectedCallback(): void {
    this.#stop();
  }

  attributeChangedCallback(name: string, _before: string | null, value: string | null): void {
    if (name === "alt") {
      this.#canvas.ariaLabel = value;
      this.#fallback.textContent = value;
    } else if (this.isConnected) {
      this.#start();
    }
  }

  #stop(): void {
    this.#work?.abort();
    this.#work = undefined;
  }

  #blank(): void {
    this.#canvas.width = 0;
    this.#canvas.height = 0;
    this.#canvas.hidden = false;
    this.#fallback.hidden = true;
  }

  #start(): void {
    this.#stop();
    this.#blank();
    if (!this.src) return;
    this.#work = new AbortController();
    const { signal } = this.#work;
    this.#show(signal).catch((error: Error) => {
      if (signal.aborted) return;
      this.#canvas.hidden = true;
      this.#fallback.hidden = false;
      this.dispatchEvent(new ErrorEvent("error", { error, message: `${this.src}: ${error.message}` }));
    });
  }

  async #show(signal: AbortSignal): Promise<void> {
    const response = await fetch(this.src, { signal });
    if (!response.ok) throw new Error(`could not be fetched (${response.status})`);
    const picture = await open(await response.arrayBuffer());
    try {
      await draw(picture, 0, this.#canvas, signal);
      signal.throwIfAborted();
      this.dispatchEvent(new Event("load"));
      if (picture.isAnimation && !matchMedia("(prefers-reduced-motion: reduce)").matches) {
        await play(picture, 0, this.#canvas, signal);
      }
    } finally {
      picture.close();
    }
  }
}

if (!customElements.get("ifl-image")) customElements.define("ifl-image", IflImage);

declare global {
  interface HTMLElementTagNameMap {
    "ifl-image": IflImage;
  }
}
