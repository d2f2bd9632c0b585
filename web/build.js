// Bundles the package and the viewer into dist/, around the iflow.wasm that `make web` has put there.
import { createHash } from "node:crypto";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const TYPES = ["iflow", "element", "picture", "types"];

function bundle(entry, options) {
  const usual = { bundle: true, write: false, format: "esm", target: "es2022", external: ["node:*"] };
  return buildSync({ entryPoints: [entry], ...usual, ...options }).outputFiles[0].text;
}

// A worker starts from a string, since a script from another origin or from a file may not be one.
const workerSource = JSON.stringify(bundle("src/worker.ts", { format: "iife", minify: true }));
const define = { WORKER_SOURCE: workerSource, EMBEDDED_WASM: "undefined" };
writeFileSync("dist/iflow.js", bundle("src/iflow.ts", { define }));
writeFileSync("dist/element.js", bundle("src/element.ts", { external: ["./iflow.js"] }));
for (const name of TYPES) {
  copyFileSync(`../build/web/types/src/${name}.d.ts`, `dist/${name}.d.ts`);
}

// The viewer is one file, so that it opens from a disk.
const wasm = JSON.stringify(readFileSync("dist/iflow.wasm", "base64"));
const script = bundle("viewer/main.ts", { minify: true, define: { ...define, EMBEDDED_WASM: wasm } });
const page = readFileSync("viewer/index.html", "utf8")
  .replace("SCRIPT_HASH", `sha256-${createHash("sha256").update(script).digest("base64")}`)
  .replace(/<link rel="stylesheet"[^>]*>/, () => `<style>${readFileSync("viewer/style.css", "utf8")}</style>`)
  .replace(/<script[^>]*><\/script>/, () => `<script type="module">${script}</script>`);
writeFileSync("dist/viewer.html", page);
