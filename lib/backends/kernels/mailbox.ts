import { allocated } from "../../base/numbers/buffers.ts";
import type { Job, Progress, Solution } from "../../methods/scp/backend.ts";
import type { Model } from "../../transcription/model/model.ts";

/**
 * The state of a mailbox. Zero is kept for "nothing has happened", which is also what a failed device
 * returns.
 */
export const MARK = { waiting: 1, done: 2 } as const;

const LIMITS = [
  "steps",
  "toleranceFactor",
  "penaltyFactor",
  "maxIterations",
  "maxInnerIterations",
] as const;

const HEADER = [
  "mark",
  ...LIMITS,
  "memoryWeight",
  "outcome",
  "iterations",
  "innerIterations",
  "cost",
  "defect",
  "stationarity",
  "weight",
] as const;

type Part =
  | typeof HEADER[number]
  | "constants"
  | "inverseMetric"
  | "trajectory"
  | "duals"
  | "slots";

/** Where each part of a mailbox starts, and its whole size, in floats. */
export type MailLayout = Record<Part | "size", number>;

export function mailLayout({ shape, constants, method }: Model): MailLayout {
  const { nodes, states, controls } = shape;
  const inverseMetric = HEADER.length + constants.length;
  const trajectory = inverseMetric + (method === "fast" ? nodes * (states + controls) : 0);
  const duals = trajectory + nodes * (states + controls);
  const slots = duals + (nodes - 1) * states;
  return {
    ...Object.fromEntries(HEADER.map((name, i) => [name, i])),
    constants: HEADER.length,
    inverseMetric,
    trajectory,
    duals,
    slots,
    size: slots + (nodes - 1) * 2 * shape.slots,
  } as MailLayout;
}

/** A job that has been accepted, and where its solution goes. */
export interface Ticket {
  job: Job;
  /** Present if the iterations are to be recorded. */
  history?: Progress[];
  resolve(solution: Solution): void;
  reject(reason: unknown): void;
}

/** Puts a ticket for the job in the queue, and returns its solution. */
export function enqueue(
  queue: { push(ticket: Ticket): unknown },
  job: Job,
  trace: boolean,
): Promise<Solution> {
  return new Promise((resolve, reject) =>
    queue.push({ job, resolve, reject, history: trace ? [] : undefined })
  );
}

/** The floats in which a job goes to a kernel, and in which its solution comes back. */
export class Mailbox {
  /** The mailbox is every `stride`th float of `floats`, from `start`. */
  constructor(
    readonly layout: MailLayout,
    readonly floats: Float32Array<ArrayBuffer>,
    readonly start: number = 0,
    readonly stride: number = 1,
  ) {}

  post(job: Job): void {
    const { layout } = this;
    this.#fill(0, 0, HEADER.length);
    this.#set("mark", MARK.waiting);
    for (const part of LIMITS) this.#set(part, job[part]);
    this.#set("memoryWeight", job.memory.weight);
    this.#write(layout.constants, job.constants);
    this.#write(layout.inverseMetric, job.inverseMetric);
    this.#fill(1, layout.inverseMetric + job.inverseMetric.length, layout.trajectory);
    this.#write(layout.trajectory, job.guess);
    this.#write(layout.duals, job.memory.duals);
    this.#write(layout.slots, job.memory.slots);
    this.#fill(0, layout.slots + job.memory.slots.length, layout.size);
  }

  /** Hands over the solution if there is one yet, and says whether there was. */
  deliver({ history, resolve }: Ticket): boolean {
    if (!this.isDone(history)) return false;
    resolve(this.solution(history));
    return true;
  }

  /** Whether the job has ended. Its last iteration is added to `history`. */
  isDone(history?: Progress[]): boolean {
    if (history) this.#noteProgress(history);
    return this.#get("mark") === MARK.done;
  }

  /** Adds the last iteration to `history`, if it is not there yet. */
  #noteProgress(history: Progress[]): void {
    const iteration = this.#get("iterations");
    if (iteration === (history.at(-1)?.iteration ?? 0)) return;
    const [innerIterations, cost, defect, stationarity, weight] =
      (["innerIterations", "cost", "defect", "stationarity", "weight"] as const).map((part) =>
        this.#get(part)
      );
    history.push({ iteration, innerIterations, cost, defect, stationarity, weight });
  }

  solution(history?: Progress[]): Solution {
    const { trajectory, duals, slots, size } = this.layout;
    return {
      outcome: this.#get("outcome"),
      iterations: this.#get("iterations"),
      innerIterations: this.#get("innerIterations"),
      trajectory: this.#read(trajectory, duals),
      memory: {
        duals: this.#read(duals, slots),
        slots: this.#read(slots, size),
        weight: this.#get("memoryWeight"),
      },
      history,
    };
  }

  #get(part: Part): number {
    return this.floats[this.start + this.stride * this.layout[part]];
  }

  #set(part: Part, value: number): void {
    this.floats[this.start + this.stride * this.layout[part]] = value;
  }

  #read(first: number, end: number): Float64Array {
    const { floats, stride } = this;
    const values = allocated(end - first);
    for (let i = 0, at = this.start + stride * first; i < values.length; i++, at += stride) {
      values[i] = floats[at];
    }
    return values;
  }

  #fill(value: number, first: number, end: number): void {
    const { floats, stride, start } = this;
    for (let i = first; i < end; i++) floats[start + stride * i] = value;
  }

  #write(first: number, values: Float64Array): void {
    const { floats, stride } = this;
    for (let i = 0, at = this.start + stride * first; i < values.length; i++, at += stride) {
      floats[at] = values[i];
    }
  }
}
