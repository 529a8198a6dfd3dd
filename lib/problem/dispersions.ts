import { suggest } from "../errors.ts";
import { inOrder } from "../graph/walk.ts";
import { type DispersionDefinition, entriesOf, entryNames } from "./definition.ts";
import type { Expression } from "./expression.ts";
import { Names } from "./names.ts";
import type { Path } from "./source.ts";

/** The distribution of one parameter, with one number for each of its entries. */
export type Distribution =
  | { kind: "uniform"; min: number[]; max: number[] }
  | { kind: "normal"; mean: number[]; sigma: number[]; min: number[]; max: number[] }
  /** `factor` is the lower Cholesky factor of the covariance. */
  | { kind: "correlated"; mean: number[]; factor: number[][] }
  | { kind: "lognormal"; mu: number[]; sigma: number[] }
  | { kind: "triangular"; min: number[]; mode: number[]; max: number[] };

export interface Dispersion {
  /** The entries that it varies, such as `r_init[0]`. */
  entries: string[];
  distribution: Distribution;
}

const KINDS = "uniform, normal, lognormal or triangular";

/** A normal distribution is cut no further out than this many sigmas, where f64 still resolves it. */
const FARTHEST_CUT = 6;

export function compileDispersions(names: Names): Dispersion[] {
  const parameters = Object.keys(names.definition.parameters ?? {});
  const dispersions = entriesOf(names.definition.dispersions).map(([name, definition]) => {
    const path = ["dispersions", name];
    if (!parameters.includes(name)) {
      throw names.source.error(path, `Unknown parameter "${name}". ${suggest(name, parameters)}`);
    }
    const kinds = Object.keys(definition);
    if (kinds.length !== 1) throw names.source.error(path, `Give exactly one of ${KINDS}.`);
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

/** A distribution is worked out once, so it cannot follow what is drawn for another parameter. */
function checkIndependent(names: Names): void {
  for (const [name, definition] of entriesOf(names.definition.dispersions)) {
    const own = names.lookUp(name), [[kind, keys]] = Object.entries(definition);
    for (const [key, value] of Object.entries<Expression | Expression[]>(keys)) {
      const path = ["dispersions", name, kind, key];
      const nodes = [value ?? []].flat(2).flatMap((part) => names.fixed(path, part));
      const other = inOrder(nodes).find((node) => node.op === "given" && !own.includes(node));
      if (other === undefined) continue;
      const entry = names.varied[other.value];
      throw names.source.error(
        path,
        `This depends on ${entry}, which is dispersed too, and would use only its nominal value. ` +
          `To follow it, disperse a new parameter and derive ${name} from both under parameters, ` +
          `as in "${name}: ${entry} + ${name}_offset". Or else write a number.`,
      );
    }
  }
}

function compileDistribution(
  names: Names,
  path: Path,
  { uniform, normal, lognormal, triangular }: DispersionDefinition,
  nominal: number[],
): Distribution {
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
    const factor = rows.length === nominal.length ? cholesky(rows) : undefined;
    demand(
      "covariance",
      () => factor !== undefined,
      `Give a symmetric, positive semi-definite matrix of ${nominal.length} rows.`,
    );
    return { kind: "correlated", mean: read("mean", normal.mean), factor: factor! };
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

/** Allows a singular matrix, such as one with an entry that does not vary; libraries do not. */
function cholesky(matrix: number[][]): number[][] | undefined {
  const factor = matrix.map((row) => row.map(() => 0));
  for (const [i, row] of matrix.entries()) {
    for (let j = 0; j <= i; j++) {
      const slack = 1e-9 * Math.sqrt(Math.abs(row[i] * matrix[j][j]));
      let rest = row[j];
      for (let k = 0; k < j; k++) rest -= factor[i][k] * factor[j][k];
      if (Math.abs(row[j] - matrix[j][i]) > slack) return undefined;
      if (Math.abs(rest) <= slack) continue;
      factor[i][j] = i === j ? Math.sqrt(rest) : rest / factor[j][j];
      if (!Number.isFinite(factor[i][j])) return undefined;
    }
  }
  return factor;
}
