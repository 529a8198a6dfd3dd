import type { Path } from "../../flight/integration/path.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { Knowledge } from "./knowledge.ts";
import type { FlightLog, FlownLeg, Leg } from "./leg.ts";

/** About this many points are recorded in the time of the first plan. */
const RECORDED = 130;

/** Keeps the path of one leg, and its log if that is wanted. */
export class Recorder {
  readonly log?: FlightLog;
  #path: number[] = [];
  #next = -Infinity;

  constructor(readonly system: FlownSystem, readonly knowledge: Knowledge, readonly leg: Leg) {
    this.log = leg.isLogged ? { gains: [], signals: [] } : undefined;
  }

  /** Adds a row to the log's signals. */
  sample(): void {
    if (this.log === undefined) return;
    const { planner, point: { reference, commands, planned, clock } } = this.system;
    const { progress } = this.leg;
    const { point, plan, phase } = progress;
    const seen = new Float64Array(planner.states.length);
    this.knowledge.see(seen, progress);
    this.log.signals.push([
      point[clock],
      plan,
      phase,
      ...point.subarray(0, reference),
      ...point.subarray(commands, planned),
      ...seen,
    ]);
  }

  afterRamp({ rows, stride, last }: Path): void {
    const { reference, commands, planned, clock } = this.system.point;
    for (let at = 0; at < last * stride; at += stride) {
      if (rows[at + clock] < this.#next) continue;
      this.#next = rows[at + clock] + this.leg.timing.duration / RECORDED;
      for (let i = 0; i < reference; i++) this.#path.push(rows[at + i]);
      for (let i = commands; i < planned; i++) this.#path.push(rows[at + i]);
      this.#path.push(rows[at + clock], this.leg.progress.phase);
    }
  }

  conclude(): FlownLeg {
    const { outcome } = this.leg.progress;
    if (outcome === "reached" || outcome === "unreached") this.sample();
    return { progress: this.leg.progress, path: Float64Array.from(this.#path), log: this.log };
  }
}
