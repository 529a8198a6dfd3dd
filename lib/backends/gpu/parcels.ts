/** Jobs go to the device's thread in parcels of f32, so that no thread on the way has to read them. */
import { setImmediate } from "node:timers";
import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import type { Job, Progress, Solution } from "../../methods/scp/backend.ts";
import { enqueue, Mailbox, type MailLayout, type Ticket } from "../kernels/mailbox.ts";

/** The contents of some mailboxes, one after the other. A parcel comes back when all its jobs have ended. */
export interface Parcel {
  letters: Float32Array<ArrayBuffer>;
  /** On the way back, if the iterations are recorded: those of each job. */
  histories?: Progress[][];
}

const MOST_LETTERS = 64;

/** Solves jobs on a device that may be in another thread or process. */
export class Dispatcher implements Server<Job, Solution> {
  #tickets: Ticket[] = [];

  constructor(readonly layout: MailLayout, readonly device: Pick<Server<Parcel, Parcel>, "ask">) {}

  ask(job: Job): Promise<Solution> {
    if (this.#tickets.length === 0) setImmediate(() => this.#send());
    const solution = enqueue(this.#tickets, job, false);
    if (this.#tickets.length === MOST_LETTERS) this.#send();
    return solution;
  }

  close(): void {}

  async #send(): Promise<void> {
    const { layout } = this;
    const tickets = this.#tickets.splice(0);
    if (tickets.length === 0) return;
    const letters = new Float32Array(tickets.length * layout.size);
    tickets.forEach(({ job }, i) => new Mailbox(layout, letters, i * layout.size).post(job));
    try {
      const { letters: answers, histories } = await this.device.ask({ letters });
      tickets.forEach(({ resolve }, i) =>
        resolve(new Mailbox(layout, answers, i * layout.size).solution(histories?.[i]))
      );
    } catch (error) {
      for (const { reject } of tickets) reject(error);
    }
  }
}

const service: Service<MailLayout, Job, Solution, Server<Parcel, Parcel>> = {
  module: moduleBeside(import.meta.url, "parcels"),
  open: (layout, device) => new Dispatcher(layout, device!),
};

export default service;
