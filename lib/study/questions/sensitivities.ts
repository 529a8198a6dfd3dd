/**
 * The nominal derivative of each result by each parameter, by central differences. Each side's trajectory is optimised
 * again by the interior-point solver, tightly and on the nominal mesh, since SCP's own tolerance would swamp the difference.
 */
import { listed } from "../../base/files/text.ts";
import { InputError } from "../../errors.ts";
import { entryNames } from "../../problem/language/definition.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import type { AttemptResult, Solved } from "../../solver/attempts/result.ts";
import { searchTask, solveTask } from "../../solver/recovery/recovery.ts";
import type { Variant } from "../../solver/running/variant.ts";
import { nearStart } from "../../solver/starts/interior_point_starts.ts";
import { OpenParameters } from "../cases/open_parameters.ts";
import type { Sensitivities } from "../results/summary.ts";
import { Batch, prepare, type Prepared } from "../running/batch.ts";
import { toRow } from "../running/result.ts";
import { resultNames } from "../statistics/runs.ts";

/** The solver's tolerances for these solves. The barrier falls to a tolerance's square, so rounding can defeat the first. */
const TOLERANCES = [1e-6, 1e-5, 1e-4];
const MOST_ITERATIONS = 300;
/**
 * A step aims to move the flight by this fraction of its size. Plans that are made in flight have SCP's tolerance, so
 * with those it must be longer.
 */
const AIM = { exact: 2e-3, replanned: 2e-2 };
/** A step that misses its aim by more than this factor is sized again, up to so many times. */
const RESIZING = { beyond: 4, times: 3, most: 100 };
/** Each derivative is checked with a step that is so many times as long. */
const WIDER = 10;
/** The longest step, as a fraction of a parameter that is not zero. */
const LONGEST = 0.02;
/** Two measures of a change disagree if they differ by this fraction of the larger, this much of the result's largest change, and this much of the result, which is the solver's own scatter. */
const DISAGREEMENT = { ofOwn: 0.2, ofLargest: 0.01, ofResult: 1e-6 };
/** A change below this fraction of a result is rounding, and counts as none. */
const ROUNDING = 1e-10;

interface Sample {
  results: number[];
  best: AttemptResult;
}

/** The changes of the results, a `step` below and above the nominal value. */
interface Difference {
  step: number;
  nominal: number[];
  below: number[];
  above: number[];
  /** Half the change across a step that is `WIDER`, scaled to this one. Undefined if such a case has no result. */
  widely?: number[];
}

export interface Derivatives {
  sensitivities: Sensitivities;
  warnings: string[];
}

export async function sensitivitiesOf(
  study: Problem,
  { seed, workers, signal }: { seed: number; workers?: number; signal?: AbortSignal },
): Promise<Derivatives> {
  const open = new OpenParameters(compileProblem(study.source));
  const entries = [...study.parameters].flatMap(([name, { length }]) => entryNames(name, length));
  const differences = new Map<string, Difference | undefined>();
  const fixed: string[] = [];
  // A parameter that follows from others, or that shapes the problem, needs a set-up of its own.
  const groups = [
    { extra: [], own: open.free },
    ...[...study.parameters].map(([name, { length }]) => {
      const own = entryNames(name, length).filter((entry) => !open.free.includes(entry));
      return { extra: own, own };
    }),
  ];
  for (const { extra, own } of groups.filter(({ own }) => own.length > 0)) {
    let prepared: Prepared;
    try {
      const problem = open.problemWith(extra);
      prepared = await prepare(problem, "fast", signal, [...problem.varied]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fixed.push(...own);
      continue;
    }
    using batch = await Batch.open(prepared, { backend: "simd", workers, cases: 2 * own.length });
    await batch.solver.until(signal, async () => {
      const differ = new Differ(prepared, batch, seed);
      const centre = await differ.centre();
      const found = await Promise.all(own.map((entry) => centre && differ.by(entry, centre)));
      own.forEach((entry, i) => differences.set(entry, found[i]));
    });
  }
  const names = resultNames(study);
  const slope = (entry: string, r: number): number | null => {
    const found = differences.get(entry);
    const change = found ? found.above[r] - found.below[r] : NaN;
    if (!found || !Number.isFinite(change)) return null;
    return Math.abs(change) <= ROUNDING * Math.abs(found.nominal[r])
      ? 0
      : change / (2 * found.step);
  };
  const failed = entries.filter((entry) => differences.has(entry) && !differences.get(entry));
  const kinks = doubtful(differences, names, ({ above, below }, r) => [above[r], -below[r]]);
  const local = doubtful(
    differences,
    names,
    ({ above, below, widely }, r) => [(above[r] - below[r]) / 2, widely?.[r] ?? NaN],
  )
    .filter((one) => !kinks.includes(one));
  return {
    sensitivities: Object.fromEntries(
      names.map((
        name,
        r,
      ) => [name, Object.fromEntries(entries.map((entry) => [entry, slope(entry, r)]))]),
    ),
    warnings: [
      fixed.length > 0 &&
      `There is no derivative by ${listed(fixed, 12)}: the problem needs a fixed number there.`,
      failed.length > 0 &&
      `There is no derivative by ${
        listed(failed, 12)
      }: the nominal case, or one just beside it, has no solution. The nominal case may be at the edge of what can be flown.`,
      kinks.length > 0 &&
      `These derivatives differ on the two sides of the nominal case, and are the mean of both: ${
        listed(kinks, 12)
      }. A limit may begin to bind there, or the result may be at a kink or an extreme.`,
      local.length > 0 &&
      `These derivatives hold only very near the nominal case, since a step ${WIDER} times as long gives another: ${
        listed(local, 12)
      }. Where a control switches between two nodes, that can be an effect of the mesh: compare them with more solver.nodes.`,
    ].filter((warning) => warning !== false),
  };
}

/** The derivatives whose two `measures` of a result's change disagree. */
function doubtful(
  differences: Map<string, Difference | undefined>,
  names: string[],
  measures: (difference: Difference, result: number) => [number, number],
): string[] {
  const all = [...differences].flatMap(([entry, found]) => found ? { entry, ...found } : []);
  return names.flatMap((name, r) => {
    const largest = Math.max(
      ...all.map(({ above, below }) => Math.max(Math.abs(above[r]), Math.abs(below[r])) || 0),
    );
    return all.filter((one) => {
      const [a, b] = measures(one, r);
      return Math.abs(a - b) > Math.max(
        DISAGREEMENT.ofOwn * Math.max(Math.abs(a), Math.abs(b)),
        DISAGREEMENT.ofLargest * largest,
        DISAGREEMENT.ofResult * Math.abs(one.nominal[r]),
      );
    }).map(({ entry }) => `${name} by ${entry}`);
  });
}

/** Solves cases beside the nominal one of a set-up. */
class Differ {
  #variant: Variant;
  #aim: number;

  constructor(readonly prepared: Prepared, readonly batch: Batch, readonly seed: number) {
    const { times, events } = simulationOf(prepared.problem) ?? {};
    this.#variant = batch.solver.variantOf(prepared.configuration);
    this.#aim = times?.replan || events?.some(({ replans }) => replans) ? AIM.replanned : AIM.exact;
  }

  /** Solved twice, so that it has been through the same search as its neighbours will be. */
  async centre(): Promise<
    (Sample & { from: { best: AttemptResult; parameters: Float64Array } }) | undefined
  > {
    const { problem, nominalSolution } = this.prepared;
    const nominal = Float64Array.from(problem.nominal);
    const first = await this.#solve(nominal, nominalSolution);
    if (!first) return undefined;
    const from = { best: first.best, parameters: first.known };
    const again = await this.#solve(nominal, from);
    return again && { ...again, from };
  }

  async by(
    entry: string,
    centre: NonNullable<Awaited<ReturnType<Differ["centre"]>>>,
  ): Promise<Difference | undefined> {
    const { varied, nominal, parameters } = this.prepared.problem;
    const place = varied.indexOf(entry);
    const value = nominal[place];
    const longest = LONGEST * Math.abs(value) || Infinity;
    const whole = Math.hypot(...parameters.get(entry.replace(/\[\d+\]$/, "")) ?? []);
    let step = Math.min(longest, this.#aim * (Math.abs(value) || whole || 1));
    const sidesAt = (step: number): Promise<(Sample | undefined)[]> =>
      Promise.all(
        [-step, step].map((change) =>
          this.#solve(Float64Array.from(nominal).with(place, value + change), centre.from)
        ),
      );
    let found: Difference | undefined;
    for (let round = 0; round <= RESIZING.times; round++) {
      const sides = await sidesAt(step);
      if (sides.includes(undefined)) {
        if (found) break;
        step /= Math.sqrt(RESIZING.most);
        continue;
      }
      const [below, above] = sides.map((side) =>
        side!.results.map((own, r) => own - centre.results[r])
      );
      found = { step, nominal: centre.results, below, above };
      const moved = Math.max(...sides.map((side) => movement(side!, centre)));
      const next = Math.min(longest, step * Math.min(this.#aim / moved, RESIZING.most));
      if (moved === 0 || (next < RESIZING.beyond * step && next > step / RESIZING.beyond)) break;
      step = next;
    }
    if (!found) return undefined;
    const [low, high] = await sidesAt(WIDER * found.step);
    const widely = low && high?.results.map((own, r) => (own - low.results[r]) / (2 * WIDER));
    return { ...found, widely };
  }

  /** Undefined if the case has no result. Under `simulate`, every case has the noise of the study's first run. */
  async #solve(
    parameters: Float64Array,
    from: { best: AttemptResult; parameters: Float64Array },
  ): Promise<(Sample & { known: Float64Array }) | undefined> {
    const { prepared, seed } = this;
    const { tools: { guesser }, model: { settings }, problem } = prepared;
    const optimise = async (known: Float64Array, level: number = 0): Promise<Solved> => {
      const guess = guesser.shifted(from.best.points, from.parameters, known);
      const attempt = {
        ...nearStart(from.best, guess),
        tolerance: TOLERANCES[level],
        maxIterations: MOST_ITERATIONS,
        movesNodes: guess.mesh.isAdapted,
      };
      const solved = await solveTask(
        searchTask(settings, attempt, (next) => this.#variant.run(known, next)),
      );
      const isLast = ["converged", "infeasible"].includes(solved.best.status) ||
        level + 1 === TOLERANCES.length;
      return isLast ? solved : optimise(known, level + 1);
    };
    const one = await this.batch.solveOne(
      { run: 0, sample: 0, seed, parameters },
      (known) => optimise(known),
    );
    const { status, cost, finalTime, outputs, flown } = toRow(prepared, one);
    if (status !== "converged" || flown?.reached === false) return undefined;
    const results = [cost, finalTime, ...problem.outputs.map(({ name }) => outputs[name])];
    return { results, best: one.solved.best, known: one.known };
  }
}

/** How far a flight is from the nominal one: the largest change of a state in its scale, or of the cost in its size. */
function movement({ results, best }: Sample, centre: Sample): number {
  const { magnitudes } = centre.best.autoScaling;
  const states = best.duals.length / (best.points.length - 1);
  let most = 0;
  best.points.forEach((point, k) => {
    for (let i = 0; i < states; i++) {
      most = Math.max(
        most,
        Math.abs(point[i] - centre.best.points[k][i]) / magnitudes.variables[i] || 0,
      );
    }
  });
  // A result that is near zero would seem to move without bound, so only the least moved of the others counts.
  const changes = results.map((own, r) => Math.abs(own / centre.results[r] - 1)).filter((change) =>
    change > 1e-9
  );
  return Math.max(most, changes.length > 0 ? Math.min(...changes, 1) : 0);
}
