import type { Node } from "../graph/graph.ts";
import { entriesOf, entryNames, type StateDefinition } from "./definition.ts";
import type { Names } from "./names.ts";
import type { Path } from "./source.ts";

/** One entry of a state or control. Its values are expressions of parameters. */
export interface Variable {
  /** `m` or `r[0]`. */
  name: string;
  /** The state or control that it belongs to: `m` or `r`. */
  group: string;
  initial?: Node;
  final?: Node;
  guess: [from: Node, to: Node];
  scale?: number;
}

export function compileVariables(names: Names, section: "states" | "controls"): Variable[] {
  return entriesOf<StateDefinition>(names.definition[section]).flatMap(([group, definition]) => {
    const { size = 1, guess } = definition;
    const path = [section, group];
    const initial = boundary(names, [...path, "initial"], definition.initial, size);
    const final = boundary(names, [...path, "final"], definition.final, size);
    const [from, to] = (["from", "to"] as const).map((end) => {
      if (guess === undefined) return [];
      return typeof guess === "object" && !Array.isArray(guess)
        ? names.fixed([...path, "guess", end], guess[end], size)
        : names.fixed([...path, "guess"], guess, size);
    });
    const scales = definition.scale === undefined
      ? []
      : names.numbers(names.fixed([...path, "scale"], definition.scale, size));
    if (scales.some((scale) => !(scale > 0))) {
      throw names.source.error([...path, "scale"], "Give a positive scale, or leave it out.");
    }
    return entryNames(group, size).map((name, i): Variable => ({
      name,
      group,
      initial: initial[i],
      final: final[i],
      guess: [
        from[i] ?? initial[i] ?? final[i] ?? names.graph.zero,
        to[i] ?? final[i] ?? initial[i] ?? names.graph.zero,
      ],
      scale: scales[i],
    }));
  });
}

function boundary(
  names: Names,
  path: Path,
  values: StateDefinition["initial"],
  size: number,
): readonly (Node | undefined)[] {
  if (values == null) return [];
  if (!Array.isArray(values) || !values.includes(null)) {
    return names.fixed(path, values as number | string, size);
  }
  const entries = values.flatMap((value, i): readonly (Node | undefined)[] =>
    value === null ? [undefined] : names.fixed([...path, i], value)
  );
  if (entries.length === size) return entries;
  throw names.source.error(
    path,
    `The sizes do not match: this has size ${entries.length}, and the state has size ${size}. ` +
      "Give one entry for each, with null where it is free.",
  );
}
