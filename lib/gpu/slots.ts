import { setImmediate } from "node:timers/promises";
import { DeviceError } from "../errors.ts";
import { enqueue, Mailbox, type Ticket } from "../kernels/mailbox.ts";
import type { Job, Solution } from "../solver/backend.ts";
import { openDevice } from "./adapter.ts";
import { Machine } from "./machine.ts";
import { type GpuProgram, SLOT_HEADER } from "./program.ts";
import { planRound } from "./schedule.ts";

/** A read-back costs about 12 ms, so rounds are queued until they take about this long. */
const BURST_MS = 200;
/** Few cases end sooner than this, so the one job that waits in a slot keeps it busy. */
const MOST_ROUNDS = 12;

/**
 * Keeps a machine's slots supplied. Each has two mailboxes, which it serves in turn: when a job
 * ends, the one that waits in the other takes its place without a word from the host.
 */
export class Slots {
  #queue: Ticket[] = [];
  /** For each slot, its jobs in the order of serving, and the mailbox of the first. */
  #slots: { tickets: Ticket[]; mailbox: number }[];
  #isWorking = false;
  #rounds = 1;
  #failure?: Error;

  constructor(readonly machine: Machine, readonly trace: boolean) {
    this.#slots = Array.from({ length: machine.slots }, () => ({ tickets: [], mailbox: 0 }));
  }

  ask(job: Job): Promise<Solution> {
    if (this.#failure) return Promise.reject(this.#failure);
    const solution = enqueue(this.#queue, job, this.trace);
    if (!this.#isWorking) this.#work().catch((error) => this.close(error));
    return solution;
  }

  close(reason: Error = new DeviceError("The back end was closed.")): void {
    this.#failure ??= reason;
    const held = this.#slots.flatMap(({ tickets }) => tickets.splice(0));
    for (const { reject } of [...this.#queue.splice(0), ...held]) reject(reason);
    this.machine.device.destroy();
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    for (;;) {
      await setImmediate();
      this.#post();
      const used = this.#slots.findLastIndex(({ tickets }) => tickets.length > 0) + 1;
      if (used === 0) break;
      await this.#burst(used);
    }
    this.#isWorking = false;
  }

  #start(slot: number, mailbox: number): number {
    const { slotMail, mail } = this.machine.program;
    return slot * slotMail + SLOT_HEADER.header + mailbox % 2 * mail.size;
  }

  #post(): void {
    const { device, mail, program } = this.machine;
    const letter = new Mailbox(program.mail, new Float32Array(program.mail.size));
    let posted = 0;
    for (const depth of [0, 1]) {
      this.#slots.forEach(({ tickets, mailbox }, slot) => {
        if (tickets.length !== depth || posted === this.#queue.length) return;
        tickets.push(this.#queue[posted++]);
        letter.post(tickets[depth].job);
        device.queue.writeBuffer(mail, 4 * this.#start(slot, mailbox + depth), letter.floats);
      });
    }
    this.#queue.splice(0, posted);
  }

  async #burst(used: number): Promise<void> {
    const { machine } = this;
    const jobs = this.#slots.flatMap(({ tickets }) => tickets.map(({ job }) => job));
    const steps = jobs.reduce((most, job) => Math.max(most, job.steps), 1);
    // A job that needs more inner iterations than this goes on with them in the next round.
    const inner = jobs.reduce((least, job) => Math.min(least, job.maxInnerIterations), Infinity);
    const round = planRound(machine.program, steps, inner);
    const started = performance.now();
    const mail = await machine.run(Array(this.#rounds).fill(round).flat(), used);
    const fitting = Math.round(this.#rounds * BURST_MS / (performance.now() - started));
    this.#rounds = this.trace ? 1 : Math.max(1, Math.min(fitting, MOST_ROUNDS));
    this.#slots.forEach((state, slot) => {
      while (state.tickets.length > 0) {
        const mailbox = new Mailbox(machine.program.mail, mail, this.#start(slot, state.mailbox));
        if (!mailbox.deliver(state.tickets[0])) break;
        state.tickets.shift();
        state.mailbox = 1 - state.mailbox;
      }
    });
  }
}

export interface SlotsSetup {
  program: GpuProgram;
  slots: number;
  trace: boolean;
}

export async function openSlots({ program, slots, trace }: SlotsSetup): Promise<Slots> {
  return new Slots(await Machine.open(await openDevice(), program, slots), trace);
}
