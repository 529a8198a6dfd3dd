import { emptyRamp, type Ramp } from "../../flight/integration/integrator.ts";
import {
  compileOffGrid,
  loadOffGrid,
  type OffGridWatch,
} from "../../flight/integration/off_grid.ts";
import { LIMITS } from "../../limits.ts";
import { type Compiled, compileJs, emitJs } from "../../problem/graph/emit_js.ts";
import type { Place } from "../../problem/language/functionals.ts";
import { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { Disturbances } from "./disturbances.ts";
import { Events } from "./events.ts";
import { Feedback } from "./feedback.ts";
import type { FlownSystem } from "./flown_system.ts";
import { Knowledge } from "./knowledge.ts";
import { type FlightProgress, type FlownLeg, instantOf, type Leg } from "./leg.ts";
import { LEAST_SIZE, Motion } from "./motion.ts";
import { endOf, fractionAt, intervalAt } from "./plan.ts";
import { Recorder } from "./recorder.ts";
import { Switches } from "./switches.ts";

/** A phase takes at least this many steps, however small their errors are. */
const LEAST_STEPS = 128;
/**
 * An `until` that holds at the very start is looked at again until it has ceased to, at this fraction of the first
 * plan's duration. With no controls that duration is only a limit, so the looks begin at `least`, and grow apart.
 */
const LIFT_OFF = { most: 1 / 256, least: 2 ** -24, growth: 1 / 8 };
/** A flight that cannot go on has met `until` if it has come this near, beside where its last ramp began. */
const ROUNDING = 1e-9;

interface Phase {
  switches: Switches;
  motion: Motion;
  jump: Compiled;
  offGridAtJump: OffGridWatch;
}

/**
 * The true vehicle. It flies a plan in f64 by its own equations, one ramp of the controls at a time. A ramp ends
 * wherever something may change abruptly: at a node, a cycle, a step of a process, a kink in time or an event.
 */
export class Vehicle {
  #phases: Phase[];
  #breakpoints: Breakpoints;
  #knowledge: Knowledge;
  #disturbances: Disturbances;
  #events: Events;
  #feedback?: Feedback;
  #ramp: Ramp;
  /** The phase's kinks in time that lie ahead, the latest first. Undefined once the parameters have changed. */
  #kinks?: number[];

  constructor(readonly system: FlownSystem) {
    const { graph, clock, functionals, constraints, model: { vehicle, feedback } } = system;
    const switches = vehicle.phases.map((_, phase) => new Switches(system, phase));
    const phases = switches.map(({ roots }) => ({ dynamics: roots }));
    this.#breakpoints = new Breakpoints({
      graph,
      clock,
      functionals,
      constraints,
      phases,
      tables: vehicle.tables,
    });
    const offGrid = compileOffGrid(vehicle, (distances) => emitJs(system.ofVehicle(distances)));
    this.#phases = vehicle.phases.map(({ jump }, p) => ({
      switches: switches[p],
      motion: new Motion(system, p, switches[p], this.#breakpoints.switches[p], offGrid.along[p]),
      jump: compileJs(system.ofVehicle(jump)),
      offGridAtJump: loadOffGrid(offGrid.atJump[p], offGrid.tables),
    }));
    this.#knowledge = new Knowledge(system);
    this.#disturbances = new Disturbances(system);
    this.#events = new Events(system, this.#knowledge);
    this.#feedback = feedback && new Feedback(system, this.#knowledge);
    this.#ramp = emptyRamp(system.point.clock - system.point.commands);
  }

  fly(leg: Leg): FlownLeg {
    const { progress, timing, end } = leg;
    const { phase, point } = progress;
    const { clock } = this.system.point;
    const instant = instantOf(timing);
    const recorder = new Recorder(this.system, this.#knowledge, leg);
    this.#kinks = undefined;
    this.#feedback?.beginLeg();
    if (progress.plan !== leg.plan.number) this.#takePlan(leg);
    if (progress.sizes.length === 0) this.#findSizes(leg);
    for (let ramps = 0; progress.outcome === "flying" && progress.phase === phase; ramps++) {
      if (ramps > 4 * LIMITS.cycles) progress.outcome = "not_finite";
      const change = this.#disturbances.setProcesses(progress, point[clock] + instant);
      if (this.#respond(leg) || this.#keepSchedule(leg)) continue;
      if (progress.wantsPlan || point[clock] >= end - instant) break;
      const until = this.#command(leg, Math.min(change, end), recorder);
      if (!this.#respond(leg)) this.#move(leg, until, recorder);
    }
    return recorder.conclude();
  }

  #takePlan(leg: Leg): void {
    const { plan, progress, timing } = leg;
    const { given, point: layout } = this.system;
    const isFirst = progress.plan === 0;
    progress.plan = plan.number;
    progress.stage = "on_plan";
    progress.shift = 0;
    progress.deadline = Infinity;
    progress.given.set(plan.parameters, given.plan);
    this.#knowledge.expect(progress, plan);
    if (!timing.period) progress.nextCycle = progress.point[layout.clock];
    if (!isFirst) return this.#follow(leg, 0);
    progress.given.fill(1, given.armed, given.size);
    this.#beginPhase(leg);
  }

  /** Puts the plan's states and time at one of its nodes. */
  #follow({ plan, progress: { point, given } }: Leg, k: number): void {
    const { planner: { states }, model: { readsPlan }, point: { reference, planned, clock } } =
      this.system;
    given[this.system.given.following] = 1;
    point.set(plan.nodes[k].subarray(states.length, states.length + clock - planned), planned);
    if (!readsPlan) return;
    point.set(plan.nodes[k].subarray(0, states.length), reference);
    point[reference + states.length] = plan.times[k];
  }

  #beginPhase(leg: Leg): void {
    const { plan, progress, timing } = leg;
    const { point, phase } = progress;
    const { commands, planned, clock } = this.system.point;
    const k = endOf(plan, phase, "initial");
    progress.stage = "on_plan";
    progress.shift = point[clock] - plan.times[k];
    progress.deadline = Infinity;
    if (!timing.period) progress.nextCycle = point[clock];
    this.#follow(leg, k);
    point.copyWithin(commands, planned, clock);
    this.#phases[phase].switches.settle(progress);
    this.#mark(leg, { phase, at: "initial" });
    this.#findSizes(leg);
  }

  /** A state's least size comes from the phase's nodes, for the vehicle and the plan alike. */
  #findSizes({ plan, progress, timing }: Leg): void {
    const { planner: { states }, model: { places, readsPlan }, point: { reference } } = this.system;
    const { motion } = this.#phases[progress.phase];
    const sizes = progress.sizes = new Float64Array(motion.path.equations.integrated.length);
    const nodes = plan.nodes.slice(
      endOf(plan, progress.phase, "initial"),
      endOf(plan, progress.phase, "final") + 1,
    );
    for (const entries of Map.groupBy(states.keys(), (i) => states[i].group).values()) {
      const largest = Math.max(...nodes.map((node) => Math.hypot(...entries.map((i) => node[i]))));
      for (const i of entries) {
        sizes[places[i]] = LEAST_SIZE * largest;
        if (readsPlan) sizes[reference + i] = LEAST_SIZE * largest;
      }
    }
    progress.isStiff = false;
    motion.raiseSizes(progress, timing.phases[progress.phase]);
  }

  #mark({ progress }: Leg, { phase, at }: Place): void {
    const { list, first } = this.system.functionals;
    list.forEach((one, i) => {
      if (one.kind === "mark" && one.phase === phase && one.at === at) {
        progress.point[first + i] = progress.point[one.variable];
      }
    });
    this.#knowledge.mark(progress, { phase, at });
  }

  /** Acts on the first condition that holds, and returns whether there was one. */
  #respond(leg: Leg): boolean {
    const { progress, timing } = leg;
    const { point, given, phase } = progress;
    const { model: { events }, given: { armed }, point: { clock } } = this.system;
    const { switches } = this.#phases[phase];
    given[armed + events.length] = progress.stage === "overtime" ? 0 : 1;
    switches.settle(progress);
    if (point[clock] >= progress.untilFrom - instantOf(timing)) {
      given[armed + events.length + 1] = 1;
      const isGrounded = switches.conditions(given, point).at(-1)! <= 0;
      progress.untilFrom = isGrounded ? this.#nextLook(point[clock], timing.duration) : Infinity;
      if (isGrounded) given[armed + events.length + 1] = 0;
    }
    const met = switches.conditions(given, point).findIndex((excess) => excess <= 0);
    if (met < 0) return progress.outcome !== "flying";
    if (met > events.length) this.#endFlight(progress);
    else if (met === events.length) this.#endPhase(leg, true);
    else {
      this.#events.fire(met, progress);
      this.#kinks = undefined;
    }
    return true;
  }

  #nextLook(time: number, duration: number): number {
    const { most, least, growth } = LIFT_OFF;
    const soon = this.system.planner.controls.length > 0 ? Infinity : growth * time;
    return time + Math.min(most * duration, Math.max(least * duration, soon));
  }

  /** A flight that meets `until` before its last phase, with a phase's `ends` still ahead, has not flown its mission. */
  #endFlight(progress: FlightProgress): void {
    const ahead = this.system.model.ends.slice(progress.phase);
    progress.outcome = ahead.length > 1 && ahead.some((end) => end !== undefined)
      ? "unreached"
      : "reached";
  }

  /** Acts if the plan's time for the phase is over, or a wait is, and returns whether it was. */
  #keepSchedule(leg: Leg): boolean {
    const { plan, progress, timing } = leg;
    const { model: { ends, until }, given: { following }, point: { clock } } = this.system;
    const { phase, stage, point, shift } = progress;
    const now = point[clock] + instantOf(timing);
    if (stage !== "on_plan") {
      if (now < progress.deadline) return false;
      progress.outcome = stage === "waiting" || until ? "unreached" : "reached";
    } else if (now < plan.times[endOf(plan, phase, "final")] + shift) return false;
    else if (!ends[phase]) this.#endPhase(leg, false);
    else {
      progress.stage = "waiting";
      progress.deadline = point[clock] + Math.max(timing.duration, timing.overtime);
      progress.given[following] = phase + 1 < ends.length ? 1 : 0;
    }
    return true;
  }

  #endPhase(leg: Leg, isByCondition: boolean): void {
    const { plan, progress, timing } = leg;
    const { point, given, phase, offGrid } = progress;
    const next = this.#phases[phase + 1];
    if (next === undefined) {
      if (isByCondition) this.#follow(leg, plan.nodes.length - 1);
      given[this.system.given.following] = 0;
      progress.stage = "overtime";
      progress.shift = point[this.system.point.clock] - plan.times.at(-1)!;
      progress.deadline = point[this.system.point.clock] + timing.overtime;
      return;
    }
    const jumped = new Float64Array(this.system.point.reference);
    this.#mark(leg, { phase, at: "final" });
    next.offGridAtJump(offGrid, given, point);
    next.jump(jumped, given, point);
    point.set(jumped);
    progress.phase++;
    this.#beginPhase(leg);
  }

  /** Runs a cycle if one is due, and sets up the next ramp. Returns when that ends, which is at `latest` or before. */
  #command(leg: Leg, latest: number, recorder: Recorder): number {
    const { plan, progress, timing } = leg;
    const { point, given, phase, shift } = progress;
    const { commands, planned, clock } = this.system.point;
    const ramp = this.#ramp;
    const now = point[clock];
    const soon = now + instantOf(timing);
    const isOnPlan = progress.stage === "on_plan";
    const k = intervalAt(plan, phase, isOnPlan ? soon - shift : Infinity);
    if (isOnPlan && plan.isByInterval && now - shift <= plan.times[k] + instantOf(timing)) {
      this.#follow(leg, k);
    }
    this.#plannedAt(ramp.first, leg, k, now);
    for (let j = planned; j < clock; j++) point[j] = ramp.first[j - planned];
    if (soon >= progress.nextCycle) this.#cycle(leg, recorder);
    const kinks = this.#kinks ??= this.#breakpoints.times(given, phase).reverse();
    while (kinks.at(-1)! <= soon) kinks.pop();
    const end = Math.min(
      latest,
      isOnPlan ? plan.times[k + 1] + shift : progress.deadline,
      progress.nextCycle,
      kinks.at(-1) ?? Infinity,
      progress.untilFrom,
    );
    this.#plannedAt(ramp.last, leg, k, end);
    ramp.length = 2 * (end - now) / (ramp.first[clock - commands] + ramp.last[clock - commands]);
    this.#feedback?.correct(ramp, end, leg);
    for (let j = commands; j < planned; j++) point[j] = ramp.first[j - commands];
    return end;
  }

  /** Writes the plan's controls twice, as commands and as planned, and then the dilation. Past the plan, the last ones hold. */
  #plannedAt(
    out: Float64Array,
    { plan, progress: { stage, shift } }: Leg,
    k: number,
    time: number,
  ): void {
    const controls = (out.length - 1) / 2;
    const along = stage === "on_plan" ? fractionAt(plan, k, time - shift) : 1;
    const here = plan.nodes[k];
    const next = plan.nodes[k + 1];
    for (let j = 0, i = here.length - 1 - controls; j <= controls; j++, i++) {
      out[controls + j] = here[i] + along * (next[i] - here[i]);
      if (j < controls) out[j] = out[controls + j];
    }
    if (stage !== "on_plan") out[2 * controls] = 1;
  }

  #cycle(leg: Leg, recorder: Recorder): void {
    const { plan, progress, timing } = leg;
    const now = progress.point[this.system.point.clock];
    if (timing.period) {
      const count = Math.floor((now + instantOf(timing)) / timing.period);
      this.#disturbances.drawNoise(progress, count);
      progress.nextCycle = (count + 1) * timing.period;
    } else progress.nextCycle = now + (plan.tunings[progress.phase]?.hold ?? Infinity);
    this.#feedback?.sample(leg, recorder.log);
  }

  #move(leg: Leg, end: number, recorder: Recorder): void {
    const { progress, timing } = leg;
    const { point, given, phase } = progress;
    const { motion, switches } = this.#phases[phase];
    const { path } = motion;
    const { clock } = this.system.point;
    const longest = Math.max(timing.phases[phase], timing.duration / LEAST_STEPS) / LEAST_STEPS;
    recorder.sample();
    const isWhole = motion.advance(
      progress,
      this.#ramp,
      Math.min(1, longest / (end - point[clock])),
    );
    recorder.afterRamp(path);
    if (isWhole && !path.isCut) return void (point[clock] = end);
    const untilAt = (row: number): number => switches.conditions(given, path.pointAt(row)).at(-1)!;
    const excess = untilAt(path.last);
    // The equations may have no value beyond the ground, so that no step can cross it.
    if (!isWhole) {
      if (excess <= ROUNDING * untilAt(0)) this.#endFlight(progress);
      else progress.outcome = "not_finite";
    } else if (excess < 0 && untilAt(path.last - 1) > 0) {
      // The last step is so short that a straight line ends the flight on `until` to rounding.
      const back = excess / (excess - untilAt(path.last - 1));
      const before = path.pointAt(path.last - 1);
      for (const { entry } of path.equations.integrated) {
        point[entry] += back * (before[entry] - point[entry]);
      }
      this.#endFlight(progress);
    }
  }
}
