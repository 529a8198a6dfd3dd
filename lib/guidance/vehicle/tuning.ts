/** The feedback's weights and its cycle, from the problem and its nominal trajectory. docs/closed_loop.md has the rule. */
import { affine } from "../../problem/graph/affine.ts";
import { jacobian } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { FlownSystem } from "./flown_system.ts";
import { Launch } from "./launch.ts";
import type { FlightProgress } from "./leg.ts";
import { Linearisation } from "./linearisation.ts";
import { endOf, type FeedbackTuning, type GuidancePlan, PlanCurve } from "./plan.ts";
import { halfWidths, rangesOf } from "./ranges.ts";

/** The nominal trajectory is looked at so many times in a phase. */
const SAMPLES = 17;
/** A targeted state's tolerable error is at least this fraction of its range. */
const ERROR = 0.01;
/** A default error is at least so many times the scatter of its navigation, in so many draws: noise alone must not use the efforts up. */
const NOISE = { ratio: 6, draws: 64 };
/** A control's effort is at least this fraction of what its limits allow, however little the nominal case uses. */
const LEAST_EFFORT = 0.5;
/** As fractions of a phase: the bounds on the default response time, and those on a cycle. */
const RESPONSE = { least: 1 / 32, most: 1 / 8 };
const HOLD = { least: 2 ** -16, most: 1 / 128, ofLaw: 1 / 1024 };
/** The quickest response has so many cycles: by default, and where the user's design stands for a continuous one. */
const CYCLES = { byDefault: 4, stated: 32 };
/** Step responses are found at the phase's duration and at so many halves of it. */
const HALVINGS = 20;

/** Tunes the feedback once, on the nominal plan. Only the weights that the user states may differ from case to case. */
export class Tuner {
  #nominal: FeedbackTuning[];
  /** For each phase: the stated errors and then efforts, with NaN for the others. */
  #stated?: Compiled[];

  /** `magnitudes` are the sizes of the states and the controls, for those that the nominal case leaves at zero. */
  constructor(readonly system: FlownSystem, plan: GuidancePlan, magnitudes: number[]) {
    const { graph, planner, model: { feedback } } = system;
    const linearised = planner.phases.map((_, phase) => new Linearisation(planner, phase));
    const curve = new PlanCurve(plan, linearised.map(({ rates }) => rates), planner.states.length);
    if (feedback!.kind === "gains") {
      const { errors, efforts } = feedback!;
      this.#stated = errors.map((own, phase) =>
        compileJs(
          [...own, ...efforts[phase]].map((node) =>
            node ? system.ofGuidance([node])[0] : graph.constant(NaN)
          ),
        )
      );
    }
    const launch = new Launch(system);
    const start = launch.prepare({
      parameters: plan.parameters.subarray(0, system.given.known),
      seed: 0,
      sample: 0,
    });
    this.#nominal = planner.phases.map((_, phase) => {
      const [began, ended] = (["initial", "final"] as const).map((at) =>
        plan.times[endOf(plan, phase, at)]
      );
      const points = Array.from({ length: SAMPLES }, (_, n) => {
        const point = new Float64Array(planner.clock.value + 1);
        curve.at(point, phase, began + n / (SAMPLES - 1) * (ended - began));
        return point;
      });
      launch.start(start, points[0]);
      const duration = Math.max(ended - began, HOLD.most * plan.times.at(-1)!) || 1;
      const sampled = {
        phase,
        parameters: plan.parameters,
        points,
        duration,
        magnitudes,
        noise: noiseOf(launch, start),
      };
      const { tuning, responses } = tuned(
        planner,
        linearised[phase],
        sampled,
        this.#statedIn(phase, start),
      );
      if (feedback!.kind === "gains") return tuning;
      const hold = lawTime(system, phase, start, responses) / CYCLES.stated;
      return { ...tuning, hold: clamp(hold, HOLD.least * duration, HOLD.ofLaw * duration) };
    });
  }

  /** The tunings of a flight as it stands. A `period` of 0 leaves the default cycle. */
  of(flight: { given: Float64Array; point: Float64Array }, period: number): FeedbackTuning[] {
    return this.#nominal.map((tuning, phase) => {
      const stated = this.#statedIn(phase, flight);
      const states = tuning.errors.length;
      return {
        ...tuning,
        errors: tuning.errors.map((error, i) => stated[i] ?? error),
        efforts: tuning.efforts.map((effort, j) => stated[states + j] ?? effort),
        hold: period || tuning.hold,
      };
    });
  }

  #statedIn(
    phase: number,
    { given, point }: { given: Float64Array; point: Float64Array },
  ): (number | undefined)[] {
    const values = new Float64Array(this.system.planner.clock.value).fill(NaN);
    this.#stated?.[phase](values, given, point);
    return Array.from(values, (value) => Number.isNaN(value) ? undefined : value);
  }
}

/** One phase of the nominal trajectory. */
interface Sampled {
  phase: number;
  parameters: Float64Array;
  points: Float64Array[];
  duration: number;
  magnitudes: number[];
  /** For each entry of the states: the standard deviation of what is seen of it. */
  noise: number[];
}

function noiseOf({ system, knowledge, disturbances }: Launch, start: FlightProgress): number[] {
  const progress = { ...start, given: start.given.slice() };
  const draws = Array.from({ length: NOISE.draws }, (_, count) => {
    const seen = new Float64Array(system.planner.states.length);
    disturbances.drawNoise(progress, count);
    knowledge.see(seen, progress);
    return seen;
  });
  return Array.from(
    draws[0],
    (_, i) =>
      Math.hypot(...draws.slice(1).map((seen, n) => seen[i] - draws[n][i])) /
        Math.sqrt(2 * (NOISE.draws - 1)) || 0,
  );
}

function tuned(
  planner: ControlProblem,
  linearised: Linearisation,
  sampled: Sampled,
  stated: (number | undefined)[],
): { tuning: FeedbackTuning; responses: Responses } {
  const { phase, parameters, points, duration, magnitudes, noise } = sampled;
  const states = planner.states.length;
  const { ranges, peaks } = rangesOf(planner, points);
  const sizes = peaks.map((peak, i) => peak > ERROR * magnitudes[i] ? peak : magnitudes[i] || 1);
  const widths = halfWidths(planner, phase, parameters, points, sizes);
  const usual = sizes.map((size, i) =>
    widths[i] < Infinity ? clamp(peaks[i], LEAST_EFFORT * widths[i], widths[i]) : size
  ).slice(states);
  const efforts = usual.map((effort, j) => stated[states + j] ?? effort);
  const responses = new Responses(linearised, sampled, sizes.slice(0, states), efforts);
  const least = targeted(planner).map((isTargeted, i) =>
    isTargeted ? stated[i] ?? Math.max(ERROR * ranges[i], NOISE.ratio * noise[i]) : Infinity
  );
  const timesTo = (errors: number[]): number[] =>
    errors.map((error, i) => error > 0 ? responses.timeTo(responses.reaches[i], error) : Infinity)
      .filter((time) => time < Infinity);
  const time = clamp(
    Math.max(...timesTo(least)),
    RESPONSE.least * duration,
    RESPONSE.most * duration,
  );
  const errors = least.map((error, i) =>
    stated[i] ?? (Math.min(Math.max(error, responses.reachAt(i, time)), widths[i]) || Infinity)
  );
  const times = timesTo(errors);
  const cycles = stated.some((value) => value !== undefined) ? CYCLES.stated : CYCLES.byDefault;
  const tuning = {
    errors,
    scales: errors.map((error, i) => error < Infinity ? error : sizes[i]),
    efforts,
    ranges: usual.map((effort, j) => effort || sizes[states + j]),
    hold: clamp(Math.min(...times) / cycles, HOLD.least * duration, HOLD.most * duration),
    responseTime: times.length > 0 ? Math.max(...times) : time,
  };
  return { tuning, responses };
}

/** For each entry of the states: whether a final value, a condition at a phase's end or a penalty aims it. If none is, all are. */
function targeted(
  { graph, states, constraints, functionals, objective }: ControlProblem,
): boolean[] {
  const atPoints = functionals.readBy(constraints.filter(({ isPoint }) => isPoint).flatMap(nodesOf))
    .flatMap((one) => one.kind === "mark" && one.at === "final" ? one.variable : []);
  const penalised = pointsRead(
    [...affine(graph, objective).terms.keys()].filter(({ op }) => op !== "point"),
  );
  const isAimed = states.map(({ final, isDesign }, i) =>
    !isDesign && (final !== undefined || atPoints.includes(i) || penalised.includes(i))
  );
  return isAimed.includes(true) ? isAimed : states.map(({ isDesign }) => !isDesign);
}

/** How the states answer a step of each control by its effort, by the equations of each sampled point. */
class Responses {
  readonly times: number[];
  /** For each point and time: Γ, in the states' own units. */
  readonly steps: Float64Array[][];
  /** For each state and time: the farthest that all the controls together have moved it, as a root mean square over the points. */
  readonly reaches: number[][];

  constructor(
    linearised: Linearisation,
    { parameters, points, duration }: Sampled,
    sizes: number[],
    readonly efforts: number[],
  ) {
    const width = sizes.length + efforts.length;
    const transition = new Float64Array(sizes.length * width);
    this.times = Array.from({ length: HALVINGS + 1 }, (_, k) => duration * 2 ** (k - HALVINGS));
    this.steps = points.map((point) =>
      this.times.map((time, k) => {
        if (k === 0) {
          linearised.hold(transition, { parameters, point, scales: [...sizes, ...efforts] }, time);
        } else linearised.double(transition);
        return Float64Array.from(sizes.flatMap((size, i) =>
          efforts.map((_, j) => size * transition[i * width + sizes.length + j])
        ));
      })
    );
    this.reaches = sizes.map((_, i) =>
      this.overTime((step) =>
        efforts.reduce((sum, _, j) => sum + Math.abs(step[i * efforts.length + j]), 0)
      )
    );
  }

  /** For each time: the largest that a measure's root mean square over the points has been. */
  overTime(measure: (step: Float64Array) => number): number[] {
    let most = 0;
    return this.times.map((_, k) => {
      const value = Math.hypot(...this.steps.map((own) => measure(own[k]))) /
        Math.sqrt(this.steps.length);
      return most = Number.isFinite(value) ? Math.max(most, value) : most;
    });
  }

  /** Between two times, a response is taken to be a power of the time. */
  timeTo(values: number[], level: number): number {
    const k = values.findIndex((value) => value >= level);
    if (k <= 0) return k < 0 ? Infinity : this.times[0];
    return this.times[k] *
      2 ** (-Math.log(values[k] / level) / Math.log(values[k] / values[k - 1]));
  }

  reachAt(state: number, time: number): number {
    const values = this.reaches[state];
    const k = this.times.findIndex((one) => one >= time);
    return values[k] * (values[k - 1] / values[k]) ** Math.log2(this.times[k] / time) || 0;
  }
}

/** The time in which a step of a control comes back through the user's law at its own size, which is about its loop's time constant. */
function lawTime(
  system: FlownSystem,
  phase: number,
  { given, point }: { given: Float64Array; point: Float64Array },
  responses: Responses,
): number {
  const { graph, model: { feedback, places }, point: { reference } } = system;
  const commands = (feedback as { commands: (Node | undefined)[][] }).commands[phase];
  const entries = jacobian(
    graph,
    commands.map((node) => node ? system.ofGuidance([node])[0] : graph.zero),
    reference,
  )
    .filter(({ column }) => places.includes(column));
  const gains = new Float64Array(entries.length);
  compileJs(entries.map(({ node }) => node))(gains, given, point);
  const { efforts } = responses;
  return Math.min(...efforts.map((effort, j) => {
    const returned = (step: Float64Array): number =>
      entries.reduce(
        (sum, { row, column }, e) =>
          row === j
            ? sum + Math.abs(gains[e] * step[places.indexOf(column) * efforts.length + j])
            : sum,
        0,
      );
    return effort > 0 ? responses.timeTo(responses.overTime(returned), effort) : Infinity;
  }));
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}
