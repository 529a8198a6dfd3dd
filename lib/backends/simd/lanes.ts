import { setImmediate } from "node:timers/promises";
import { Queue } from "../../base/threads/queue.ts";
import { Instance } from "../../base/vectors/instance.ts";
import { DeviceError } from "../../errors.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { TUNING } from "../../methods/scp/tuning.ts";
import { enqueue, Mailbox, type Ticket } from "../kernels/mailbox.ts";
import type { SimdProgram } from "./program.ts";

/** The longest that solving goes on without looking for new jobs. */
const SLICE_MS = 30;

/** The task of a lane whose subproblem is not solved yet, as in kernels/work.wgsl. */
const ITERATING = 3;

/** Solves a job in each lane of the processor's vectors. When one ends, the next in the queue takes its lane. */
export class Lanes {
  instance!: Instance<Float32Array<ArrayBuffer>>;
  #mailboxes: Mailbox[] = [];
  #running: (Ticket | undefined)[] = [];
  #queue = new Queue<Ticket>();
  #isWorking = false;

  constructor(readonly program: SimdProgram, readonly trace: boolean) {
    this.#instantiate();
  }

  close(): void {
    const reason = new DeviceError("The back end was closed.");
    while (this.#queue.length > 0) this.#queue.shift()!.reject(reason);
    for (const ticket of this.#running.splice(0)) ticket?.reject(reason);
    this.instance.close();
  }

  ask(job: Job): Promise<Solution> {
    if (this.#running.length === 0) {
      return Promise.reject(new DeviceError("The back end was closed."));
    }
    const solution = enqueue(this.#queue, job, this.trace);
    if (!this.#isWorking) this.#work();
    return solution;
  }

  #instantiate(): void {
    const { code, mail, mailStart } = this.program;
    const { lanes, numbers } = this.instance = new Instance<Float32Array<ArrayBuffer>>(code);
    this.#running = Array(lanes).fill(undefined);
    this.#mailboxes = this.#running.map((_, lane) =>
      new Mailbox(mail, numbers, lanes * mailStart + lane, lanes)
    );
  }

  async #work(): Promise<void> {
    const hasWork = (): boolean => this.#queue.length > 0 || this.#running.some(Boolean);
    this.#isWorking = true;
    while (hasWork()) {
      await setImmediate();
      if (!hasWork()) break;
      const end = performance.now() + SLICE_MS;
      // Solutions that are delivered may bring more jobs, so the lanes are not left to run dry before that.
      do this.#round(); while (this.#queue.length > 0 && performance.now() < end);
    }
    this.#isWorking = false;
  }

  #round(): void {
    if (this.instance.isOutdated && !this.#running.some(Boolean)) this.#instantiate();
    const { routines } = this.instance;
    const began = performance.now();
    for (const { name, iterations = 0 } of this.program.stages) {
      if (name === "iterate") this.#iterate(performance.now() - began);
      else routines[`run_${name}`](iterations);
      // An ended job is handed back by `advance`, which can also take the next.
      if (name === "advance" && this.#exchange()) routines.run_advance(0);
    }
  }

  /**
   * Lanes whose subproblems are solved wait for the others. Ending the round makes those wait instead, for the
   * `otherStages` milliseconds. So it ends once the first wait would outweigh the second. No result depends on when.
   */
  #iterate(otherStages: number): void {
    const { lanes, numbers, routines } = this.instance;
    const tasks = lanes * this.program.task;
    const began = performance.now();
    for (let waited = 0, last = began;;) {
      routines.run_iterate(TUNING.check);
      const now = performance.now();
      let busy = 0;
      let waiting = 0;
      for (let lane = 0; lane < lanes; lane++) {
        if (numbers[tasks + lane] === ITERATING) busy++;
        else if (this.#running[lane] || this.#queue.length > 0) waiting++;
      }
      waited += waiting * (now - last);
      last = now;
      if (waited >= busy * otherStages || now - began > SLICE_MS) return;
    }
  }

  /** Delivers the finished jobs, and fills the free lanes unless native code is waiting for them to empty. Says whether any job was posted. */
  #exchange(): boolean {
    const { isOutdated } = this.instance;
    let hasPosted = false;
    this.#mailboxes.forEach((mailbox, lane) => {
      const ticket = this.#running[lane];
      if (ticket && !mailbox.deliver(ticket)) return;
      const next = this.#running[lane] = isOutdated ? undefined : this.#queue.shift();
      if (next) mailbox.post(next.job);
      hasPosted ||= next !== undefined;
    });
    return hasPosted;
  }
}
