/** When guidance plans again. */
import { LIMITS } from "../../limits.ts";
import type { Timing } from "../vehicle/leg.ts";
import { endOf, type GuidancePlan } from "../vehicle/plan.ts";

/** The relative tolerance in comparing a plan's times with the period, since they come from f32. */
const ROUNDING = 1e-5;
/** Re-planning stops after this many times the first plan's duration, in case plans keep delaying the end. */
const MOST_DURATION_RATIO = 10;

/** The timing of a flight with this first plan. */
export function timingOf(first: GuidancePlan, period: number = 0, overtime: number = 0): Timing {
  const { times, mesh } = first;
  const phases = mesh.counts.map((_, p) =>
    times[endOf(first, p, "final")] - times[endOf(first, p, "initial")]
  );
  return { duration: times.at(-1)!, phases, period, overtime };
}

/** A flight's time, and how much its plan has left: in all, and in the present phase. */
export interface Moment {
  time: number;
  left: number;
  phaseLeft: number;
  isLastPhase: boolean;
}

/** The re-plans of one flight: one in each period, and one for each event that asks. */
export class Schedule {
  /** The number of the next period, and the plans so far. */
  #count = 1;
  #plans = 1;
  /** A plan that is called for, and has not begun. */
  #wanted?: "periodic" | "urgent";

  /** `period` is infinite for no periodic plans. */
  constructor(readonly period: number, readonly latency: number, readonly duration: number) {}

  /** When the next periodic plan is due: never, unless the plan then has a whole period left. */
  next({ time, left }: Moment): number {
    this.#count = Math.max(this.#count, Math.ceil(time / this.period - ROUNDING));
    const due = this.#count * this.period;
    return left - (due - time) >= this.period * (1 - ROUNDING) && this.#mayPlan(due)
      ? due
      : Infinity;
  }

  /** Calls for a plan as soon as one can be made. */
  urge(): void {
    this.#wanted = "urgent";
  }

  /**
   * Whether a plan begins now. One that could not take effect within its phase waits for the next phase to begin,
   * and so does a periodic one that would have less than half a period there.
   */
  begins(moment: Moment, isNewPhase: boolean): boolean {
    const { time, phaseLeft, isLastPhase } = moment;
    if ((this.next(moment) - time) / this.period <= ROUNDING) {
      this.#count++;
      this.#wanted ??= "periodic";
    }
    if (this.#wanted === undefined || !this.#mayPlan(time)) return false;
    const mayWait = this.#wanted === "periodic" && !isLastPhase && !isNewPhase;
    const hasRoom =
      phaseLeft - this.latency > (mayWait ? this.period / 2 : ROUNDING * this.duration);
    if (hasRoom || isLastPhase) this.#wanted = undefined;
    if (hasRoom) this.#plans++;
    return hasRoom;
  }

  #mayPlan(time: number): boolean {
    return this.#plans < LIMITS.plans && time < MOST_DURATION_RATIO * this.duration;
  }
}
