import { InputError, messageOf, suggest } from "../../errors.ts";
import { entryNames } from "./definition.ts";
import { isMatrix, rowsOf } from "./matrices.ts";
import { Names } from "./names.ts";
import { compileProblem } from "./problem.ts";
import { checkShape } from "./schema.ts";
import { objectLayer, parseLayer, Source, type Tree } from "./source.ts";

/**
 * Values by name. A name is a parameter (`m_wet`), one entry of it (`r_init[0]`), or the path of
 * any key of the problem file (`solver.nodes`). Text is read as YAML, or else as an expression.
 */
export type Overrides = Record<
  string,
  number | string | boolean | (number | string)[] | (number | string)[][]
>;

export interface Overridden {
  source: Source;
  /** The entries of parameters that were set, and so are no longer dispersed. */
  pinned: string[];
}

export function applyOverrides(base: Source, overrides: Overrides): Overridden {
  let source = base;
  const pinned: string[] = [];
  for (const [name, given] of Object.entries(overrides)) {
    const value = typeof given === "string" ? readValue(name, given) : given;
    const [path, entries, whole] = name.includes(".")
      ? [name.split("."), [], value]
      : setParameter(source, name, value);
    if (path.includes("__proto__")) throw new InputError(`--set ${name}: this is not a key.`);
    const tree = path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), whole) as Tree;
    source = new Source([...source.layers, objectLayer(tree, `--set ${name}`)]);
    source.refuseSpacedEntries(source.layers.slice(-1));
    pinned.push(...entries);
  }
  return { source, pinned: [...new Set(pinned)].sort() };
}

function readValue(name: string, text: string): unknown {
  if (text.trim() === "") {
    throw new InputError(`--set ${name}: the value is missing. Write ${name}=VALUE.`);
  }
  try {
    const isBareList = /^[-+\d.eE ]+(,[-+\d.eE ]+)+$/.test(text);
    return parseLayer(`value: ${isBareList ? `[${text}]` : text}`, name).tree.value;
  } catch (error) {
    // No expression begins with a brace.
    if (text.trim().startsWith("{")) throw new InputError(`--set ${messageOf(error)}`);
    return text;
  }
}

function setParameter(
  source: Source,
  name: string,
  value: unknown,
): [path: string[], entries: string[], value: unknown] {
  const { parameters, definition, names } = compileProblem(source);
  for (const [parameter, { length }] of parameters) {
    const entries = entryNames(parameter, length);
    const path = ["parameters", parameter];
    if (name === parameter) {
      if (value === null) {
        throw new InputError(
          `--set ${name}: a parameter cannot be null. Give a number or an expression.`,
        );
      }
      const tried = new Source([
        ...source.layers,
        objectLayer({ parameters: { [name]: value } }, `--set ${name}`),
      ]);
      const size = sizeOf(tried, name);
      if (size === length) return [path, entries, value];
      throw new InputError(
        `--set ${name}: it has ${length} value${
          length > 1 ? "s" : ""
        }, and ${size} were given. Write a vector as [1, 2, 3], and a decimal as 1.5.`,
      );
    }
    if (!entries.includes(name)) continue;
    // The other entries keep their expressions, so that they still follow what they depend on.
    const old = definition.parameters![parameter]!;
    const parts = [old].flat(2);
    const isListed = Array.isArray(old) && parts.length === length;
    const text = Array.isArray(old) ? `[${parts.join(", ")}]` : `(${old})`;
    const list = entries.map((entry, i) =>
      entry === name ? value : isListed ? parts[i] : `${text}[${i}]`
    );
    const matrix = names.lookUp(parameter);
    const keepsRows = isMatrix(matrix) && usesMatrices(names);
    return [
      path,
      [name],
      keepsRows ? rowsOf(matrix).map((row) => list.splice(0, row.length)) : list,
    ];
  }
  const known = [...parameters].flatMap((
    [parameter, { length }],
  ) => [parameter, ...entryNames(parameter, length)]);
  throw new InputError(
    `--set ${name}: there is no such parameter. ${suggest(name, new Set(known))}`,
  );
}

/** Whether the problem uses any value as a matrix. If not, a list of equal-sized vectors is just a vector. */
function usesMatrices({ calls }: Names): boolean {
  return calls.values().some((made) =>
    made.values().some(({ name }) => /^(matmul|solve|row)$/.test(name))
  );
}

/** A parameter's size. Only parameters are compiled, since a wrong size would fail in the equations first. */
function sizeOf(source: Source, name: string): number {
  const { parameters, tables } = checkShape(source);
  return new Names(source, { parameters, tables }, []).lookUp(name).length;
}
