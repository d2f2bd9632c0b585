// What a thread does when it is asked. The same code runs in a worker and on the caller's own thread.
import type { Library } from "./library.js";
import { Reader } from "./reader.js";
import type { Contents, Place } from "./reader.js";
import { IflowError } from "./types.js";
import type { Cause, Rect, Samples } from "./types.js";

export interface Tasks {
  contents: { task: { kind: "contents" }; answer: Contents };
  decode: { task: { kind: "decode"; place: Place; format: number; area?: Rect }; answer: Samples };
  blob: { task: { kind: "blob"; place: Place; property: number }; answer: Uint8Array<ArrayBuffer> };
  close: { task: { kind: "close" }; answer: undefined };
}
export type Task = Tasks[keyof Tasks]["task"];
export type Answer<T extends Task> = Tasks[T["kind"]]["answer"];

/** A file, known to every thread by its key. */
export interface Source {
  key: number;
  bytes: Uint8Array;
  maxPixels: number;
}

/** The source comes only with a thread's first request about it, and the module with its first of all. */
export interface Request {
  key: number;
  task: Task;
  source?: Source;
  module?: WebAssembly.Module;
}

/** An error loses its class between threads, so it travels as plain fields. */
export type Reply = { answer: Answer<Task> } | { code: Cause; message: string };

export class Engine {
  #library?: Library;
  readonly #readers = new Map<number, Reader>();

  async handle({ key, task, source, module }: Request): Promise<Reply> {
    try {
      if (module) this.#library = (await WebAssembly.instantiate(module)).exports as unknown as Library;
      if (source && this.#library) this.#readers.set(key, new Reader(this.#library, source.bytes, source.maxPixels));
      return { answer: this.#run(key, task) };
    } catch (error) {
      return error instanceof IflowError
        ? { code: error.code, message: error.message }
        : { code: "memory", message: `could not be decoded: ${String(error)}` };
    }
  }

  #run(key: number, task: Task): Answer<Task> {
    const reader = this.#readers.get(key);
    if (!reader) throw new IflowError("memory", "needs more memory than WebAssembly has");
    switch (task.kind) {
      case "contents":
        return reader.contents();
      case "decode":
        return reader.decode(task.place, task.format, task.area);
      case "blob":
        return reader.blob(task.place, task.property);
      case "close":
        reader.free();
        this.#readers.delete(key);
        return undefined;
    }
  }
}
