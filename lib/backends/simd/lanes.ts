import { setImmediate } from "node:timers/promises";
import { DeviceError } from "../../errors.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { enqueue, Mailbox, type Ticket } from "../kernels/mailbox.ts";
import { LANES } from "./encoding.ts";
import type { SimdProgram } from "./program.ts";

/** The longest that solving goes on without looking for new jobs. */
const SLICE_MS = 30;

/** The lanes whose subproblems are solved wait for the others for at most this many inner iterations. */
const MOST_WAITED = 96;

/** Solves four jobs side by side. When one ends, the next in the queue takes its lane. */
export class Lanes {
  readonly stages: Record<string, (repeats: number) => void>;
  #mailboxes: Mailbox[];
  #running: (Ticket | undefined)[] = Array(LANES).fill(undefined);
  #queue: Ticket[] = [];
  #isWorking = false;

  constructor(readonly program: SimdProgram, readonly trace: boolean) {
    const { memory, ...stages } = new WebAssembly.Instance(program.module).exports;
    this.stages = stages as Record<string, (repeats: number) => void>;
    const floats = new Float32Array((memory as WebAssembly.Memory).buffer as ArrayBuffer);
    this.#mailboxes = this.#running.map((_, lane) =>
      new Mailbox(program.mail, floats, LANES * program.mailStart + lane, LANES)
    );
  }

  close(): void {
    const reason = new DeviceError("The back end was closed.");
    for (const ticket of [...this.#queue.splice(0), ...this.#running]) ticket?.reject(reason);
    this.#running.fill(undefined);
  }

  ask(job: Job): Promise<Solution> {
    const solution = enqueue(this.#queue, job, this.trace);
    if (!this.#isWorking) this.#work();
    return solution;
  }

  async #work(): Promise<void> {
    const hasWork = (): boolean => this.#queue.length > 0 || this.#running.some(Boolean);
    this.#isWorking = true;
    while (hasWork()) {
      await setImmediate();
      const end = performance.now() + SLICE_MS;
      while (hasWork() && performance.now() < end) this.#round();
    }
    this.#isWorking = false;
  }

  #round(): void {
    for (const { name, iterations } of this.program.stages) {
      this.stages[`run_${name}`](iterations ?? this.#shortestLimit());
      // An ended job is handed back by `advance`, which can also take the next.
      if (name === "advance" && this.#exchange()) this.stages.run_advance(0);
    }
  }

  /**
   * The least limit on inner iterations among the running jobs. A job that needs more goes on in the next
   * round.
   */
  #shortestLimit(): number {
    return this.#running.reduce(
      (least, one) => Math.min(least, one?.job.maxInnerIterations ?? least),
      MOST_WAITED,
    );
  }

  /** Delivers the finished jobs and fills the free lanes. Says whether any job was posted. */
  #exchange(): boolean {
    let hasPosted = false;
    this.#mailboxes.forEach((mailbox, lane) => {
      const ticket = this.#running[lane];
      if (ticket && !mailbox.deliver(ticket)) return;
      const next = this.#running[lane] = this.#queue.shift();
      if (next) mailbox.post(next.job);
      hasPosted ||= next !== undefined;
    });
    return hasPosted;
  }
}
