// Headless Chromium, from $CHROMIUM or the PATH.
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

export const VIEWER = new URL("../dist/viewer.html", import.meta.url).href;

export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

export async function canvasOf(locator) {
  const { width, height, base64 } = await locator.evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const base64 = btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join(""));
    return { width: canvas.width, height: canvas.height, base64 };
  });
  return { width, height, data: new Uint8ClampedArray(Buffer.from(base64, "base64")) };
}
