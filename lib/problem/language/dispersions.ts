import { suggest } from "../../errors.ts";
import { covarianceFactor } from "./covariance.ts";
import { type DispersionDefinition, DISTRIBUTIONS, entriesOf, entryNames } from "./definition.ts";
import type { Expression } from "./expression.ts";
import { checkIndependent } from "./independence.ts";
import { Names } from "./names.ts";
import type { Path } from "./source.ts";

/** The distribution of one parameter, with one number for each of its entries. */
export type Distribution =
  | { kind: "uniform"; min: number[]; max: number[] }
  | { kind: "normal"; mean: number[]; sigma: number[]; min: number[]; max: number[] }
  /** `factor` is the lower Cholesky factor of the covariance. */
  | { kind: "correlated"; mean: number[]; factor: number[][] }
  | { kind: "lognormal"; mu: number[]; sigma: number[] }
  | { kind: "triangular"; min: number[]; mode: number[]; max: number[] }
  /** With `isJoint`, one draw decides all entries. */
  | { kind: "discrete"; outcomes: { value: number[]; probability: number }[]; isJoint: boolean }
  /** A unit quaternion, and the sigma of each entry of the rotation vector that turns it. */
  | { kind: "rotation"; nominal: number[]; sigma: number[] };

export interface Dispersion {
  /** The parameter entries that are varied, such as `r_init[0]`. */
  entries: string[];
  distribution: Distribution;
}

/** A truncated normal must reach within this many sigmas of its mean. A farther cut is taken for a slip. */
const FARTHEST_CUT = 100;

export function compileDispersions(names: Names): Dispersion[] {
  const parameters = Object.keys(names.definition.parameters ?? {});
  const dispersions = entriesOf(names.definition.dispersions).map(([name, definition]) => {
    const path = ["dispersions", name];
    if (!parameters.includes(name)) {
      throw names.source.error(path, `Unknown parameter "${name}". ${suggest(name, parameters)}`);
    }
    const kinds = Object.keys(definition);
    if (kinds.length !== 1) {
      throw names.source.error(path, `Give exactly one of ${DISTRIBUTIONS.join(", ")}.`);
    }
    const nominal = names.numbers(names.lookUp(name));
    return {
      entries: entryNames(name, nominal.length),
      distribution: compileDistribution(names, [...path, kinds[0]], definition, nominal),
    };
  });
  if (dispersions.length > 1) {
    const varied = dispersions.flatMap(({ entries }) => entries);
    checkIndependent(new Names(names.source, names.definition, varied));
  }
  return dispersions;
}

function compileDistribution(
  names: Names,
  path: Path,
  { uniform, normal, lognormal, triangular, discrete, rotation }: DispersionDefinition,
  nominal: number[],
): Distribution {
  if (discrete) return compileDiscrete(names, path, discrete, nominal.length);
  if (rotation) return compileRotation(names, path, rotation, nominal);
  const read = (key: string, value: Expression | undefined, absent = nominal): number[] =>
    value === undefined
      ? absent
      : names.numbers(names.fixed([...path, key], value, nominal.length));
  const demand = (key: string, holds: (i: number) => boolean, remedy: string): void => {
    if (!nominal.every((_, i) => holds(i))) throw names.source.error([...path, key], remedy);
  };
  const bounds = uniform ?? normal ?? triangular;
  const min = read("min", bounds?.min, nominal.map(() => -Infinity));
  const max = read("max", bounds?.max, nominal.map(() => Infinity));
  demand("min", (i) => min[i] <= max[i], "min is above max. Swap them.");
  if (uniform) return { kind: "uniform", min, max };
  if (triangular) {
    const mode = read("mode", triangular.mode);
    demand("mode", (i) => min[i] <= mode[i] && mode[i] <= max[i], "Give a mode from min to max.");
    return { kind: "triangular", min, mode, max };
  }
  if (normal?.covariance) {
    const alone = [normal.sigma, normal.min, normal.max].every((value) => value === undefined);
    demand("covariance", () => alone, "A covariance cannot have sigma, min or max. Remove those.");
    const rows = normal.covariance.map((row) => read("covariance", row));
    const entries = entryNames(String(path[1]), nominal.length);
    const factor = names.source.at([...path, "covariance"], () => covarianceFactor(rows, entries));
    return { kind: "correlated", mean: read("mean", normal.mean), factor };
  }
  const sigma = read("sigma", (normal ?? lognormal)!.sigma, []);
  demand("sigma", (i) => sigma[i] >= 0, "Give a sigma that is zero or more.");
  if (lognormal) {
    const median = read("median", lognormal.median);
    const hasMu = lognormal.mu !== undefined;
    demand("mu", () => !hasMu || lognormal.median === undefined, "Give mu or median, not both.");
    demand("median", (i) => hasMu || median[i] > 0, "Give a median above zero.");
    return { kind: "lognormal", mu: read("mu", lognormal.mu, median.map(Math.log)), sigma };
  }
  const mean = read("mean", normal!.mean);
  demand(
    "mean",
    (i) => Math.max(min[i] - mean[i], mean[i] - max[i]) <= FARTHEST_CUT * sigma[i],
    "min and max leave nothing of the distribution. Move them towards the mean.",
  );
  return { kind: "normal", mean, sigma, min, max };
}

/** If all values are scalars, each entry is drawn on its own. Otherwise the parameter is drawn whole. */
function compileDiscrete(
  names: Names,
  path: Path,
  { values, weights = values.map(() => 1) }: NonNullable<DispersionDefinition["discrete"]>,
  size: number,
): Distribution {
  const refuse = (key: string, remedy: string): Error => names.source.error([...path, key], remedy);
  if (values.length === 0) throw refuse("values", "There are none. Give at least one.");
  if (weights.length !== values.length) {
    throw refuse(
      "weights",
      `There are ${weights.length} weights for ${values.length} values. Give one for each.`,
    );
  }
  const numbers = weights.map((weight, i) =>
    names.numbers(names.fixed([...path, "weights", i], weight, 1))[0]
  );
  const total = numbers.reduce((sum, weight) => sum + weight, 0);
  if (numbers.some((weight) => weight < 0) || !(total > 0 && total < Infinity)) {
    throw refuse("weights", "Give weights that are zero or more, and not all zero.");
  }
  const outcomes = values.map((value, i) => ({
    value: names.numbers(names.fixed([...path, "values", i], value, size)),
    probability: numbers[i] / total,
  }));
  return {
    kind: "discrete",
    outcomes: outcomes.filter(({ probability }) => probability > 0),
    isJoint: values.some((value, i) => names.fixed([...path, "values", i], value).length > 1),
  };
}

function compileRotation(
  names: Names,
  path: Path,
  definition: NonNullable<DispersionDefinition["rotation"]>,
  nominal: number[],
): Distribution {
  const length = Math.hypot(...nominal);
  if (nominal.length !== 4 || !isUnitLength(length)) {
    const found = nominal.length === 4
      ? `length ${+length.toPrecision(5)}`
      : `size ${nominal.length}`;
    throw names.source.error(
      path,
      `A rotation turns a quaternion, and ${String(path[1])} has ${found}. ` +
        "Under parameters, give it four entries of unit length, the scalar first.",
    );
  }
  const sigma = names.numbers(names.fixed([...path, "sigma"], definition.sigma, 3));
  if (!sigma.every((one) => one >= 0)) {
    throw names.source.error([...path, "sigma"], "Give a sigma that is zero or more.");
  }
  return { kind: "rotation", nominal: nominal.map((entry) => entry / length), sigma };
}

/** Whether a quaternion of this length is a rotation, allowing for entries typed to three digits. */
export function isUnitLength(length: number): boolean {
  return Math.abs(length - 1) <= 1e-3;
}
