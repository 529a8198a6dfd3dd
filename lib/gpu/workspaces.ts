import { setImmediate } from "node:timers/promises";
import { DeviceError } from "../errors.ts";
import { enqueue, Mailbox, type Ticket } from "../kernels/mailbox.ts";
import type { Job, Solution } from "../solver/backend.ts";
import { openDevice } from "./adapter.ts";
import { type GpuProgram, WORKSPACE_HEADER } from "./program.ts";
import { Runner } from "./runner.ts";
import { planRound } from "./schedule.ts";

/** A read-back costs about 12 ms, so rounds are queued until they take about this long. */
const BURST_MS = 200;
/** Few cases end sooner than this, so the one job that waits in a workspace keeps it busy. */
const MOST_ROUNDS = 12;

/**
 * Keeps a runner's workspaces supplied. Each has two mailboxes, which it serves in turn: when a job
 * ends, the one that waits in the other takes its place without a word from the host.
 */
export class Workspaces {
  #queue: Ticket[] = [];
  /** For each workspace, its jobs in the order of serving, and the mailbox of the first. */
  #workspaces: { tickets: Ticket[]; mailbox: number }[];
  #isWorking = false;
  #rounds = 1;
  #failure?: Error;

  constructor(readonly runner: Runner, readonly trace: boolean) {
    this.#workspaces = Array.from(
      { length: runner.workspaces },
      () => ({ tickets: [], mailbox: 0 }),
    );
  }

  ask(job: Job): Promise<Solution> {
    if (this.#failure) return Promise.reject(this.#failure);
    const solution = enqueue(this.#queue, job, this.trace);
    if (!this.#isWorking) this.#work().catch((error) => this.close(error));
    return solution;
  }

  close(reason: Error = new DeviceError("The back end was closed.")): void {
    this.#failure ??= reason;
    const held = this.#workspaces.flatMap(({ tickets }) => tickets.splice(0));
    for (const { reject } of [...this.#queue.splice(0), ...held]) reject(reason);
    this.runner.device.destroy();
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    for (;;) {
      await setImmediate();
      this.#post();
      const used = this.#workspaces.findLastIndex(({ tickets }) => tickets.length > 0) + 1;
      if (used === 0) break;
      await this.#burst(used);
    }
    this.#isWorking = false;
  }

  #start(workspace: number, mailbox: number): number {
    const { workspaceMail, mail } = this.runner.program;
    return workspace * workspaceMail + WORKSPACE_HEADER.header + mailbox % 2 * mail.size;
  }

  #post(): void {
    const { device, mail, program } = this.runner;
    const letter = new Mailbox(program.mail, new Float32Array(program.mail.size));
    let posted = 0;
    for (const depth of [0, 1]) {
      this.#workspaces.forEach(({ tickets, mailbox }, workspace) => {
        if (tickets.length !== depth || posted === this.#queue.length) return;
        tickets.push(this.#queue[posted++]);
        letter.post(tickets[depth].job);
        device.queue.writeBuffer(mail, 4 * this.#start(workspace, mailbox + depth), letter.floats);
      });
    }
    this.#queue.splice(0, posted);
  }

  async #burst(used: number): Promise<void> {
    const { runner } = this;
    const jobs = this.#workspaces.flatMap(({ tickets }) => tickets.map(({ job }) => job));
    const steps = jobs.reduce((most, job) => Math.max(most, job.steps), 1);
    // A job that needs more inner iterations than this goes on with them in the next round.
    const inner = jobs.reduce((least, job) => Math.min(least, job.maxInnerIterations), Infinity);
    const round = planRound(runner.program, steps, inner);
    const started = performance.now();
    const mail = await runner.run(Array(this.#rounds).fill(round).flat(), used);
    const fitting = Math.round(this.#rounds * BURST_MS / (performance.now() - started));
    this.#rounds = this.trace ? 1 : Math.max(1, Math.min(fitting, MOST_ROUNDS));
    this.#workspaces.forEach((state, workspace) => {
      while (state.tickets.length > 0) {
        const mailbox = new Mailbox(
          runner.program.mail,
          mail,
          this.#start(workspace, state.mailbox),
        );
        if (!mailbox.deliver(state.tickets[0])) break;
        state.tickets.shift();
        state.mailbox = 1 - state.mailbox;
      }
    });
  }
}

export interface WorkspacesSetup {
  program: GpuProgram;
  workspaces: number;
  trace: boolean;
}

export async function openWorkspaces(
  { program, workspaces, trace }: WorkspacesSetup,
): Promise<Workspaces> {
  return new Workspaces(await Runner.open(await openDevice(), program, workspaces), trace);
}
