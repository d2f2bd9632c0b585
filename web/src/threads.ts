// The threads that all pictures share. They share no memory, so a site needs no special headers.
import type { Answer, Reply, Source, Task } from "./engine.js";
import { cores, ownThread, startWorker, wasmModule } from "./platform.js";
import type { Channel } from "./platform.js";
import { IflowError } from "./types.js";

const MOST_WORKERS = 8;

export class Thread {
  /** How many tasks it has been given and has not finished. */
  load = 0;
  readonly #start: () => Promise<Channel>;
  readonly #keys = new Set<number>();
  #channel?: Channel;
  #last: Promise<unknown> = Promise.resolve();

  constructor(start: () => Promise<Channel>) {
    this.#start = start;
  }

  /** Tasks run in the order in which they were given. */
  async run<T extends Task>(source: Source, task: T): Promise<Answer<T>> {
    this.load++;
    const turn = this.#last.then(() => this.#send(source, task)).finally(() => this.load--);
    this.#last = turn.catch(() => undefined);
    const reply = await turn;
    if ("code" in reply) throw new IflowError(reply.code, reply.message);
    return reply.answer as Answer<T>;
  }

  async #send(source: Source, task: Task): Promise<Reply> {
    const { key } = source;
    const isKnown = this.#keys.has(key);
    if (task.kind === "close") {
      if (!this.#keys.delete(key)) return { answer: undefined };
    }
    const module = this.#channel ? undefined : await wasmModule();
    if (task.kind !== "close") this.#keys.add(key);
    if (this.#channel) return this.#channel({ key, task, source: isKnown ? undefined : source });
    try {
      this.#channel = await this.#start();
      return await this.#channel({ key, task, source, module });
    } catch {
      // A site's security policy may forbid workers.
      this.#channel = ownThread();
      return this.#channel({ key, task, source, module });
    }
  }
}

const own = new Thread(async () => ownThread());
const workers: Thread[] = [];

/** A worker starts only when it is first given a task. A count of 0 stands for the caller's own thread. */
export async function threadsFor(count?: number): Promise<Thread[]> {
  count ??= Math.min(await cores(), MOST_WORKERS);
  while (workers.length < count) workers.push(new Thread(startWorker));
  return count ? workers.slice(0, count) : [own];
}

export function leastBusy(threads: Thread[]): Thread {
  return threads.reduce((best, thread) => (thread.load < best.load ? thread : best));
}
