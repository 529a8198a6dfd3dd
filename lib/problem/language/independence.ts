/** Refuses dispersions that depend on each other: a distribution is evaluated once, not for each draw. */
import type { Node } from "../graph/graph.ts";
import { givensRead, inOrder } from "../graph/walk.ts";
import { type DispersionDefinition, entriesOf, entryNames } from "./definition.ts";
import type { Expression } from "./expression.ts";
import type { Names } from "./names.ts";
import type { Path } from "./source.ts";

/** The key at which each distribution has its centre, which is the nominal value if it is left out. */
const CENTRES: Partial<Record<keyof DispersionDefinition, string>> = {
  normal: "mean",
  lognormal: "median",
  triangular: "mode",
};

/** Throws if a value that is written in a distribution depends on another dispersed parameter. */
export function checkIndependent(names: Names): void {
  for (const [name, definition] of entriesOf(names.definition.dispersions)) {
    const own = names.lookUp(name);
    const [[kind, keys]] = Object.entries(definition);
    for (const [key, value] of Object.entries<Expression | Expression[]>(keys)) {
      const path = ["dispersions", name, kind, key];
      const nodes = [value ?? []].flat(2).flatMap((part) => names.fixed(path, part));
      const other = inOrder(nodes).find((node) => node.op === "given" && !own.includes(node));
      if (other) throw dependent(names, path, "This", names.varied[other.value]);
    }
  }
}

/**
 * Throws if a distribution is centred on a nominal value that depends on another dispersed
 * parameter. What is `pinned` is not dispersed.
 */
export function checkCentres(names: Names, pinned: readonly string[] = []): void {
  const isDrawn = (entry: string): boolean => !pinned.includes(entry);
  for (const [name, definition] of entriesOf(names.definition.dispersions)) {
    const [[kind, keys]] = Object.entries(definition);
    const own = names.lookUp(name);
    const key = keys.mu === undefined ? CENTRES[kind as keyof DispersionDefinition] : "mu";
    if (key === undefined && kind !== "rotation") continue;
    const path = ["dispersions", name, kind, ...key ? [key] : []];
    const centre = key && keys[key];
    const read: readonly Node[] = centre === undefined ? own : inOrder(names.fixed(path, centre));
    const replaced = entryNames(name, own.length)
      .filter((entry, i) => isDrawn(entry) && read.includes(own[i]))
      .map((entry) => names.replaced.get(entry)!);
    const other = givensRead(replaced).map((i) => names.varied[i]).find(isDrawn);
    if (other === undefined) continue;
    const subject = key && centre === undefined
      ? `Left out, this is the nominal value of ${name}. That`
      : `The nominal value of ${name}`;
    throw dependent(names, path, subject, other);
  }
}

function dependent({ source }: Names, path: Path, subject: string, entry: string): Error {
  const name = String(path[1]);
  const example = path[2] === "rotation" ? `qmul(..., ${name}_turn)` : `${entry} + ${name}_offset`;
  return source.error(
    path,
    `${subject} depends on ${entry}, which is dispersed too, and would use only its nominal value. ` +
      `To follow it, disperse a new parameter and derive ${name} from both under parameters, ` +
      `as in "${name}: ${example}". Or else write a number.`,
  );
}

/** The expressions in the distributions, and the nominal values that they may be centred on. */
export function distributionNodes(names: Names): Node[] {
  const written = entriesOf(names.definition.dispersions).flatMap(([name, distribution]) =>
    Object.values(Object.values(distribution)[0]).flat(2)
      .flatMap((part) => names.fixed(["dispersions", name], part as Expression))
  );
  return [...written, ...names.replaced.values()];
}
