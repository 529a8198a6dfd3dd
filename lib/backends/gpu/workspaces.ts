import { setImmediate } from "node:timers/promises";
import { DeviceError } from "../../errors.ts";
import type { Progress } from "../../methods/scp/backend.ts";
import { Mailbox } from "../kernels/mailbox.ts";
import { openDevice } from "./adapter.ts";
import { stepsOfStage, type Work } from "./pace.ts";
import type { Parcel } from "./parcels.ts";
import { type GpuProgram, WORKSPACE_HEADER } from "./program.ts";
import { Runner } from "./runner.ts";
import { scheduleRound } from "./schedule.ts";

/**
 * A read-back costs about 12 ms, so rounds (SCP iterations) are queued in bursts that take about this long.
 * The runner cuts each burst into submits.
 */
const BURST_MS = 200;
/** The most rounds in a burst. Few cases end sooner, so the one job that waits in a workspace keeps it busy. */
const MOST_ROUNDS = 12;
/**
 * Inner iterations that no job needs still take up submits. So a round's limit on them is this many times
 * what was last needed. It grows by this factor again once a job has waited `PATIENCE` rounds.
 */
const HEADROOM = 8;
const PATIENCE = 3;

/** A job of a parcel. Its solution is written over its `letter`. */
interface Ticket {
  letter: Float32Array;
  history?: Progress[];
  resolve(): void;
  reject(reason: unknown): void;
}

interface Workspace {
  /** The workspace's jobs in the order of serving, and the mailbox of the first. */
  tickets: Ticket[];
  mailbox: number;
  /** The first job's counts at the last read-back. */
  iterations: number;
  innerIterations: number;
  /** The rounds since that job last finished an SCP iteration. */
  waited: number;
}

interface Burst {
  rounds: number;
  workspaces: number;
  /** The most Runge-Kutta steps, and inner iterations, that a round gives a job. */
  steps: number;
  inner: number;
  ms: number;
}

/**
 * Keeps a runner's workspaces supplied with jobs. Each has two mailboxes, which it serves in turn: when a job
 * ends, the one that waits in the other takes its place without a word from the host.
 */
export class Workspaces {
  #queue: Ticket[] = [];
  #workspaces: Workspace[];
  #isWorking = false;
  #last?: Burst;
  #mostInner = Infinity;
  #failure?: Error;

  constructor(readonly runner: Runner, readonly trace: boolean) {
    this.#workspaces = Array.from(
      { length: runner.workspaces },
      () => ({ tickets: [], mailbox: 0, iterations: 0, innerIterations: 0, waited: 0 }),
    );
  }

  ask({ letters }: Parcel): Promise<Parcel> {
    if (this.#failure) return Promise.reject(this.#failure);
    const { size } = this.runner.program.mail;
    let left = letters.length / size;
    const histories = this.trace ? Array.from({ length: left }, (): Progress[] => []) : undefined;
    const { promise, resolve, reject } = Promise.withResolvers<Parcel>();
    const countDown = (): void => void (--left === 0 && resolve({ letters, histories }));
    for (let i = 0; i < left; i++) {
      const letter = letters.subarray(i * size, (i + 1) * size);
      this.#queue.push({ letter, history: histories?.[i], resolve: countDown, reject });
    }
    if (!this.#isWorking) this.#work().catch((error) => this.close(error));
    return promise;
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

  /** Puts waiting jobs in the free mailboxes. Neighbouring workspaces are sent in one write, since each write is dear. */
  #post(): void {
    const { runner } = this;
    const admitted = this.#workspaces.slice(0, runner.pace.workspaces);
    const isChanged = new Uint8Array(admitted.length + 1);
    let posted = 0;
    for (const depth of [0, 1]) {
      admitted.forEach(({ tickets, mailbox }, workspace) => {
        if (tickets.length !== depth || posted === this.#queue.length) return;
        tickets.push(this.#queue[posted++]);
        runner.image.set(tickets[depth].letter, this.#start(workspace, mailbox + depth));
        isChanged[workspace] = 1;
      });
    }
    this.#queue.splice(0, posted);
    for (let first = isChanged.indexOf(1), end; first >= 0; first = isChanged.indexOf(1, end)) {
      runner.writeMail(first, end = isChanged.indexOf(0, first));
    }
  }

  async #burst(used: number): Promise<void> {
    const { runner } = this;
    const layout = runner.program.mail;
    let steps = 1;
    // A job that needs more inner iterations than this goes on with them in the next round.
    let inner = this.#mostInner;
    for (let workspace = 0; workspace < used; workspace++) {
      for (const { letter } of this.#workspaces[workspace].tickets) {
        steps = Math.max(steps, letter[layout.steps]);
        inner = Math.min(inner, letter[layout.maxInnerIterations]);
      }
    }
    const round = scheduleRound(runner.program, steps, inner);
    const rounds = this.#roundsFor(used, steps, inner);
    const started = performance.now();
    const mail = await runner.run(Array(rounds).fill(round).flat(), used, steps);
    const ms = performance.now() - started;
    const last = this.#last ?? { ms: 0, workspaces: 0 };
    const burst = this.#last = { rounds, workspaces: used, steps, inner, ms };
    // An iteration is reported in the round after its inner loop, which may be of the last burst.
    runner.pace.credit(this.#collect(mail, burst), Math.max(used, last.workspaces), ms + last.ms);
  }

  /** How many rounds fit in a burst, from the time of the last burst and the growth of a round since. */
  #roundsFor(workspaces: number, steps: number, inner: number): number {
    const last = this.#last;
    if (last === undefined || this.trace) return 1;
    const growth = Math.max(1, workspaces / last.workspaces) *
      Math.max(1, steps / last.steps, inner / last.inner);
    const fitting = Math.round(last.rounds * BURST_MS / (last.ms * growth));
    return Math.max(1, Math.min(fitting, MOST_ROUNDS));
  }

  /** Hands over the solutions, and returns the work that has been reported since the last time. */
  #collect(mail: Float32Array<ArrayBuffer>, { rounds, inner }: Burst): Work {
    const layout = this.runner.program.mail;
    const done = { iterations: 0, steps: 0 };
    let needed = 0;
    this.#workspaces.forEach((state, workspace) => {
      while (state.tickets.length > 0) {
        const start = this.#start(workspace, state.mailbox);
        const [ticket] = state.tickets;
        const ended = mail[start + layout.iterations] - state.iterations;
        const iterations = mail[start + layout.innerIterations] - state.innerIterations;
        done.steps += ended * stepsOfStage(ticket.letter[layout.steps]);
        // Inner iterations beyond `inner` for each finished SCP iteration were done in earlier rounds.
        done.iterations += Math.min(iterations, ended * inner);
        state.iterations += ended;
        state.innerIterations += iterations;
        state.waited = ended > 0 ? 0 : state.waited + rounds;
        if (state.waited >= PATIENCE) needed = Math.max(needed, inner);
        if (iterations > 0) needed = Math.max(needed, Math.ceil(iterations / ended));
        if (!new Mailbox(layout, mail, start).isDone(ticket.history)) break;
        ticket.letter.set(mail.subarray(start, start + layout.size));
        ticket.resolve();
        state.tickets.shift();
        state.mailbox = 1 - state.mailbox;
        state.iterations = state.innerIterations = 0;
      }
    });
    if (needed > 0) this.#mostInner = HEADROOM * needed;
    return done;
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
  const device = await openDevice();
  try {
    return new Workspaces(await Runner.open(device, program, workspaces), trace);
  } catch (error) {
    device.destroy();
    throw error;
  }
}
