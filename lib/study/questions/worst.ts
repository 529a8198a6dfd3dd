/** The extreme of a result within so many sigmas of the centre. */
import { InputError } from "../../errors.ts";
import { highestInBall } from "../reliability/ball_search.ts";
import { norm, type Point } from "../reliability/trials.ts";
import type { Worst } from "../results/answers.ts";
import { resultNames } from "../statistics/runs.ts";
import type { Experiment } from "./experiment.ts";
import { StandardSpace } from "./standard_space.ts";

export async function worstOf(
  experiment: Experiment,
  { output, sigma, lowest }: Pick<Worst, "output" | "sigma" | "lowest">,
): Promise<Worst> {
  const { problem, design: { seed, pinned } } = experiment.cases;
  const space = new StandardSpace(problem, pinned, "by_value");
  if (space.dimensions === 0) {
    throw new InputError(
      "Nothing in this problem is dispersed, so it has only its nominal case. Add dispersions, or use softland run.",
    );
  }
  const place = resultNames(problem).indexOf(output);
  const sign = lowest ? -1 : 1;
  const lost: { point: Point; cause: string }[] = [];
  let centre = NaN;
  const values = async (points: Point[], task: string): Promise<number[]> => {
    // Every run has the noise of a table's first row, so that the value depends on the inputs alone.
    const outcomes = await experiment.fly(
      points.map((point) => ({ ...space.at(point), sample: 0 })),
      task,
    );
    return outcomes.map(({ results, cause }, i) => {
      const point = points[i];
      const value = cause ? NaN : results[place];
      if (norm(point) === 0) centre = value;
      if (Number.isNaN(value) && norm(point) <= sigma * (1 + 1e-9)) {
        lost.push({ point, cause: cause ?? "not a number" });
      }
      return sign * value;
    });
  };
  const summits = await highestInBall(
    { dimensions: space.dimensions, choices: space.choices, values },
    sigma,
    seed,
  );
  const [best] = summits;
  const [nearest] = lost.sort((a, b) => norm(a.point) - norm(b.point));
  return {
    output,
    sigma,
    lowest,
    value: best ? sign * best.value : null,
    ...best ? space.named(best.point) : { inputs: null, sigmas: null },
    distance: best ? norm(best.point) : null,
    centre: Number.isNaN(centre) ? null : centre,
    runs: experiment.used,
    climbs: summits.map(({ point, value }) => ({ value: sign * value, ...space.named(point) })),
    failures: {
      runs: lost.length,
      nearest: nearest
        ? { cause: nearest.cause, distance: norm(nearest.point), ...space.named(nearest.point) }
        : null,
    },
  };
}
