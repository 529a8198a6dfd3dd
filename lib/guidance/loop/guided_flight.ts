import type { Server } from "../../base/threads/service.ts";
import { LIMITS } from "../../limits.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { handedOver, type Plan } from "../planning/plan.ts";
import type { Replanner } from "../planning/replanner.ts";
import type { Launch } from "../vehicle/launch.ts";
import {
  type FlightProgress,
  type FlownLeg,
  instantOf,
  type LegRequest,
  type Timing,
} from "../vehicle/leg.ts";
import { endOf, type GuidancePlan } from "../vehicle/plan.ts";
import type { Tuner } from "../vehicle/tuning.ts";
import { type Moment, Schedule, timingOf } from "./schedule.ts";

/** What all flights of a problem share. */
export interface Loop {
  /** The system of the whole flight, which first plans solve. */
  whole: System;
  vehicles: Server<LegRequest, FlownLeg>;
  launch: Launch;
  /** With `latency`: for the planner's model of the vehicle. */
  predicting?: Launch;
  tuner?: Tuner;
  replanner: Replanner;
  trace: boolean;
}

/** A plan that was made in flight. */
export interface PlanRecord {
  /** When it began. */
  time: number;
  /** The end time of the plan flown from then on, which is the previous plan if this one failed. */
  endTime: number;
  /** A `relaxed` plan could not meet the final values and state limits, and minimises a penalty on them. */
  outcome: "converged" | "relaxed" | "failed";
  /** The solver's attempts. Empty unless iterations are traced. */
  attempts: AttemptResult[];
}

/** A leg as it was flown: on which plan, up to which time and phase, and after which draw of the noise, if guidance made one. */
export interface FlownPart extends Omit<FlownLeg, "progress"> {
  plan: GuidancePlan;
  end: number;
  phaseAfter: number;
  draw?: number;
}

/** One flight in closed loop: follow the plan, read the navigated state when a plan is due, and plan again. */
export class GuidedFlight {
  progress: FlightProgress;
  readonly legs: FlownPart[] = [];
  readonly replans: PlanRecord[] = [];
  #plan: Plan;
  #handed: GuidancePlan;
  /** A plan that has been made, and takes effect at its first time. A failed one keeps guidance busy until then too. */
  #pending?: { time: number; plan?: Plan; number: number };
  #draw?: number;
  #timing: Timing;
  #schedule: Schedule;

  /** Each of the `times` is 0 if the problem has none. */
  constructor(
    readonly loop: Loop,
    readonly one: Case,
    first: Plan,
    times: Record<"period" | "overtime" | "replan" | "latency", number>,
  ) {
    const handed = handedOver(loop.whole, first, 1);
    this.#plan = first;
    this.#timing = timingOf(handed, times.period, times.overtime);
    this.#schedule = new Schedule(times.replan || Infinity, times.latency, this.#timing.duration);
    this.progress = this.#started(handed);
    this.#handed = this.#tuned(handed);
  }

  async fly(): Promise<void> {
    const { replans, loop: { launch } } = this;
    const schedule = this.#schedule;
    while (this.progress.outcome === "flying") {
      const { phase } = this.progress;
      await this.#flyLeg(
        this.#handed,
        this.#pending?.time ?? schedule.next(this.#moment()),
        this.#draw,
      );
      const { progress } = this;
      this.#draw = undefined;
      if (progress.outcome !== "flying") return;
      // A plan that is still being made is of no use once an event has overtaken it, or its phase is over.
      const isNewPhase = progress.phase > phase;
      if (progress.wantsPlan || (this.#pending && (isNewPhase || progress.stage !== "on_plan"))) {
        schedule.urge();
        this.#pending = undefined;
        progress.wantsPlan = false;
      }
      if (this.#pending) this.#takeEffect();
      if (!schedule.begins(this.#moment(), isNewPhase)) continue;
      const { period } = this.#timing;
      this.#draw = period
        ? Math.floor((this.#moment().time + instantOf(this.#timing)) / period)
        : replans.length + 1;
      launch.disturbances.drawNoise(progress, this.#draw);
      await this.#replan();
      if (schedule.latency === 0) this.#takeEffect();
    }
  }

  /** For each source of noise, about how many draws it has made after its first. */
  get draws(): number[] {
    const { noise, processes } = this.loop.launch.system.model;
    const { period, duration } = this.#timing;
    const ofNavigation = period
      ? Math.ceil((this.#time() || duration) / period) || 0
      : this.replans.length + 1;
    return [
      ...noise.map(() => ofNavigation),
      ...processes.flatMap(({ entries }, p) =>
        entries.map(() => this.progress.processes[p]?.step ?? 0)
      ),
    ];
  }

  /** Flies the same legs once more, now that `initial(...)` and `final(...)` are known along the way. */
  async flyAgain(): Promise<void> {
    const { launch: { system: { functionals: { first, list } }, disturbances } } = this.loop;
    const ended = this.progress;
    const legs = this.legs.splice(0);
    this.progress = this.#started(legs[0].plan);
    list.forEach(({ kind }, i) => {
      if (kind === "mark") this.progress.point[first + i] = ended.point[first + i];
    });
    for (const [i, { plan, end, draw, phaseAfter }] of legs.entries()) {
      if (draw !== undefined) disturbances.drawNoise(this.progress, draw);
      // The steps differ a little, so a condition may now be met a hair earlier or later.
      while (this.progress.outcome === "flying") {
        const isOpen = i + 1 === legs.length || this.progress.phase < phaseAfter;
        if (!isOpen && this.#time() >= end - instantOf(this.#timing)) break;
        this.progress.wantsPlan = false;
        await this.#flyLeg(plan, isOpen ? Infinity : end, draw);
      }
    }
  }

  #started(first: GuidancePlan): FlightProgress {
    const { launch } = this.loop;
    const progress = launch.prepare(this.one);
    progress.given.set(first.parameters, launch.system.given.known);
    launch.start(progress, first.nodes[0]);
    const { duration, period } = this.#timing;
    if (
      !(duration < Infinity && first.nodes.every((node) => node.every(Number.isFinite))) ||
      (period && duration / period > LIMITS.cycles)
    ) {
      progress.outcome = "not_finite";
    }
    return progress;
  }

  #tuned(plan: GuidancePlan): GuidancePlan {
    return { ...plan, tunings: this.loop.tuner?.of(this.progress, this.#timing.period) ?? [] };
  }

  #time(): number {
    return this.progress.point[this.loop.launch.system.point.clock];
  }

  #moment(): Moment {
    const { phase, shift, stage } = this.progress;
    const { times } = this.#handed;
    const time = this.#time();
    const over = times[endOf(this.#handed, phase, "final")];
    const phaseLeft = stage === "on_plan" ? over + shift - time : 0;
    return {
      time,
      phaseLeft,
      left: phaseLeft + times.at(-1)! - over,
      isLastPhase: phase + 1 === this.#timing.phases.length,
    };
  }

  async #flyLeg(plan: GuidancePlan, end: number, draw?: number): Promise<void> {
    const { vehicles, trace } = this.loop;
    const { progress, path, log } = await vehicles.ask({
      plan,
      timing: this.#timing,
      progress: this.progress,
      end,
      isLogged: trace,
    });
    this.progress = progress;
    this.legs.push({ plan, path, log, draw, end: this.#time(), phaseAfter: progress.phase });
  }

  async #replan(): Promise<void> {
    const { launch: { knowledge }, replanner, trace } = this.loop;
    const { progress } = this;
    const { time, left } = this.#moment();
    const effective = time + this.#schedule.latency;
    const point = effective > time ? await this.#predicted(effective) : knowledge.point(progress);
    const whereabouts = { point, phase: progress.phase, planTime: effective - progress.shift };
    const { solved, plan } = await replanner.replan(
      this.#plan,
      knowledge.parameters(progress),
      whereabouts,
    );
    const isFound = solved.figures.status === "converged";
    this.replans.push({
      time,
      endTime: isFound ? plan.times.at(-1)! : time + left,
      outcome: !isFound
        ? "failed"
        : plan.shortfall > plan.system.problem.settings.check.terminal_tolerance
        ? "relaxed"
        : "converged",
      attempts: trace ? solved.history : [],
    });
    this.#pending = {
      time: effective,
      plan: isFound ? plan : undefined,
      number: this.replans.length + 1,
    };
  }

  /** The planner's `point` at a later time, by its own equations from what is seen now. */
  async #predicted(end: number): Promise<Float64Array> {
    const { launch: { knowledge, system }, vehicles } = this.loop;
    const predicting = this.loop.predicting!;
    const { given, point: layout, model } = predicting.system;
    const { phase, shift, nextCycle, held, point } = this.progress;
    const plan = this.#handed;
    const start = predicting.prepare({
      ...this.one,
      parameters: knowledge.parameters(this.progress),
    });
    predicting.resume(start, knowledge.point(this.progress), phase);
    start.given.set(plan.parameters, given.plan);
    start.given[given.following] = 1;
    if (model.readsPlan) {
      start.point.set(
        point.subarray(system.point.reference, system.point.commands),
        layout.reference,
      );
    }
    const isNew = this.progress.plan !== plan.number;
    const progress = {
      ...start,
      plan: isNew ? -1 : plan.number,
      shift,
      nextCycle,
      held: held.slice(),
    };
    const flown = await vehicles.ask({
      plan,
      timing: this.#timing,
      progress,
      end,
      isPrediction: true,
    });
    return predicting.knowledge.point(flown.progress);
  }

  #takeEffect(): void {
    const { plan, number } = this.#pending!;
    this.#pending = undefined;
    if (plan === undefined) return;
    this.#plan = plan;
    this.#handed = this.#tuned(handedOver(this.loop.whole, plan, number));
    this.progress.shift = 0;
  }
}
