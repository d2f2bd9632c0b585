// All that differs between browsers and Node: finding the WebAssembly, and starting a worker.
import { Engine } from "./engine.js";
import type { Reply, Request } from "./engine.js";

// The build defines these. Only the viewer has the second, in base 64.
declare const WORKER_SOURCE: string;
declare const EMBEDDED_WASM: string | undefined;

/** Takes one request at a time. It rejects only if the thread itself has failed. */
export type Channel = (request: Request) => Promise<Reply>;

const IS_NODE = typeof process === "object" && typeof Worker === "undefined";

/** By a computed name, so that a bundler for browsers does not look for it. */
function fromNode<Module>(name: string): Promise<Module> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ ["node", name].join(":"));
}

async function wasmBytes(): Promise<BufferSource> {
  if (EMBEDDED_WASM) return Uint8Array.from(atob(EMBEDDED_WASM), (character) => character.charCodeAt(0));
  const url = new URL("iflow.wasm", import.meta.url);
  if (IS_NODE) return (await fromNode<typeof import("node:fs/promises")>("fs/promises")).readFile(url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url.href}: ${response.status} ${response.statusText}`);
  return response.arrayBuffer();
}

let compiled: Promise<WebAssembly.Module> | undefined;

/** Compiled once. After a failure, such as a lost connection, the next call tries again. */
export function wasmModule(): Promise<WebAssembly.Module> {
  compiled ??= wasmBytes()
    .then((bytes) => WebAssembly.compile(bytes))
    .catch((error: unknown) => {
      compiled = undefined;
      throw error;
    });
  return compiled;
}

export async function cores(): Promise<number> {
  if (IS_NODE) return (await fromNode<typeof import("node:os")>("os")).availableParallelism();
  return navigator.hardwareConcurrency || 1;
}

export function ownThread(): Channel {
  const engine = new Engine();
  return (request) => engine.handle(request);
}

export async function startWorker(): Promise<Channel> {
  return IS_NODE ? startNodeWorker() : startBrowserWorker();
}

function startBrowserWorker(): Channel {
  const worker = new Worker(URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" })));
  return (request) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }: MessageEvent<Reply>) => resolve(data);
      worker.onerror = reject;
      worker.postMessage(request);
    });
}

async function startNodeWorker(): Promise<Channel> {
  const threads = await fromNode<typeof import("node:worker_threads")>("worker_threads");
  const { once } = await fromNode<typeof import("node:events")>("events");
  const program = `const { parentPort } = require("node:worker_threads");${WORKER_SOURCE}`;
  const worker = new threads.Worker(program, { eval: true, execArgv: [] });
  return async (request) => {
    worker.ref();
    worker.postMessage(request);
    try {
      return (await once(worker, "message"))[0] as Reply;
    } finally {
      worker.unref(); // an idle worker must not keep the program running
    }
  };
}
