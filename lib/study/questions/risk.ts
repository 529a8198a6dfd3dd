/** How likely a requirement is to fail, and in which ways. */
import { InputError } from "../../errors.ts";
import type { Requirement } from "../../problem/language/problem.ts";
import { estimate } from "../reliability/estimate.ts";
import { CANDIDATES, type Mode, modesOf, MOST_MODES } from "../reliability/modes.ts";
import { effectiveSize, norm, sum, type Trial, type Trials } from "../reliability/trials.ts";
import type { FailureMode, Risk } from "../results/answers.ts";
import { marginRule } from "../statistics/requirements.ts";
import { resultNames } from "../statistics/runs.ts";
import { type Experiment, isFailedSolve, type Outcome } from "./experiment.ts";
import { StandardSpace } from "./standard_space.ts";

type Judge = (outcome: Outcome) => Omit<Trial, "point">;

export async function riskOf(
  experiment: Experiment,
  requirement: Requirement,
  runs: number,
): Promise<Risk> {
  const { problem, design: { seed, pinned } } = experiment.cases;
  const draws = await nominalDraws(experiment);
  const space = new StandardSpace(problem, pinned, "rarest_last", draws);
  if (space.dimensions === 0) {
    throw new InputError(
      "Nothing in this problem is random, so a requirement fails always or never. Add dispersions, or use softland run.",
    );
  }
  const marginsOf = marginRule(problem, requirement);
  const judge: Judge = ({ parameters, results, cause }) => {
    if (cause !== undefined) return { fails: true, cause };
    const { holds, margins } = marginsOf(parameters, results);
    return { fails: !holds, margins: margins.some(Number.isNaN) ? undefined : [...margins] };
  };
  const trials: Trials = {
    dimensions: space.dimensions,
    get used(): number {
      return experiment.used;
    },
    run: async (points, task) =>
      (await experiment.fly(points.map((point) => space.at(point)), task)).map((outcome, i) => ({
        ...judge(outcome),
        point: points[i],
      })),
  };
  const nominalRuns = draws.length > 0 ? 1 : 0;
  const found = await estimate(trials, runs - nominalRuns - MOST_MODES * CANDIDATES, seed);
  const { probability = null, interval = null, doubt = null, failures } = found;
  const modes = await described(
    experiment,
    space,
    judge,
    modesOf(failures, found.centres, (point) => space.outcomesAt(point)),
  );
  const allowed = requirement.probability === undefined
    ? null
    : +(1 - requirement.probability).toPrecision(12);
  const unsolved = sum(failures.filter(isFailedSolve).map(({ weight }) => weight));
  return {
    requirement: requirement.name,
    holds: requirement.text,
    probability,
    interval,
    doubt,
    runs: nominalRuns + experiment.used,
    method: found.method,
    effective_failures: Math.round(effectiveSize(failures.map(({ weight }) => weight))),
    allowed,
    verdict: allowed === null
      ? null
      : interval && interval[1] <= allowed
      ? "met"
      : interval && interval[0] > allowed
      ? "missed"
      : "not_shown",
    failed_solves: {
      runs: experiment.failed,
      probability: probability === null ? null : unsolved,
      share: probability ? unsolved / probability : null,
    },
    modes,
  };
}

/** How many draws the nominal flight takes from each source of noise. */
async function nominalDraws(
  { cases: { problem, design }, prepared, batch, watching }: Experiment,
): Promise<number[]> {
  const { noise = [], processes = [] } = prepared.planner?.simulation ?? {};
  if (noise.length + processes.length === 0) return [];
  const nominal = {
    run: 0,
    sample: 0,
    seed: design.seed,
    parameters: Float64Array.from(problem.nominal),
  };
  const [{ flown }] = await Array.fromAsync(batch.solve([nominal], watching.signal));
  return flown!.draws;
}

/** Flies each mode's candidates as `run --cases` would fly its row, and keeps the first that fails in the mode's way. */
async function described(
  experiment: Experiment,
  space: StandardSpace,
  judge: Judge,
  modes: Mode[],
): Promise<FailureMode[]> {
  const names = resultNames(space.problem);
  const inputs = space.inputs.length;
  const flown = await experiment.fly(
    modes.flatMap(({ candidates }, sample) =>
      candidates.map((point) => ({ ...space.at(point.subarray(0, inputs)), sample }))
    ),
    "flying the typical failures",
  );
  return modes.map(({ share, cause, candidates }) => {
    const outcomes = flown.splice(0, candidates.length);
    const again = outcomes.findIndex((outcome) =>
      judge(outcome).fails && isFailedSolve(outcome) === isFailedSolve({ cause })
    );
    const chosen = Math.max(0, again);
    const { results, cause: failure } = outcomes[chosen];
    return {
      share,
      cause: cause ?? null,
      ...space.named(candidates[chosen]),
      noise_sigmas: norm(candidates[chosen].subarray(inputs)),
      fails_again: again >= 0,
      results: failure ? null : Object.fromEntries(
        names.map((name, i) => [name, Number.isNaN(results[i]) ? null : results[i]]),
      ),
    };
  });
}
