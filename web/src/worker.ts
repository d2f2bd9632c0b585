// A worker's whole program. The build turns it into a string.
import type { MessagePort } from "node:worker_threads";
import { Engine } from "./engine.js";
import type { Reply, Request } from "./engine.js";

/** In Node, whoever starts the worker defines this. */
declare const parentPort: MessagePort | undefined;

const engine = new Engine();

function buffersOf(reply: Reply): ArrayBuffer[] {
  return "answer" in reply && reply.answer && "data" in reply.answer ? [reply.answer.data.buffer] : [];
}

if (typeof parentPort === "undefined") {
  onmessage = async ({ data }: MessageEvent<Request>) => {
    const reply = await engine.handle(data);
    postMessage(reply, { transfer: buffersOf(reply) });
  };
} else {
  parentPort.on("message", async (request: Request) => {
    const reply = await engine.handle(request);
    parentPort.postMessage(reply, buffersOf(reply));
  });
}
