import type { Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import { entriesOf, entryNames, type GuessDefinition, type StateDefinition } from "./definition.ts";
import type { Expression } from "./expression.ts";
import type { Names } from "./names.ts";
import type { Path } from "./source.ts";

/** A guess as evenly spaced values joined by lines. Each is an expression of parameters and of the time. */
export type Guess = Node[];

/** One entry of a state, a design value or a control. Its values are expressions of parameters. */
export interface Variable {
  /** `m` or `r[0]`. */
  name: string;
  /** The name of the state or control that this entry belongs to: `m` or `r`. */
  group: string;
  initial?: Node;
  final?: Node;
  guess: Guess;
  /** Whether the file gives the guess. If not, it is the line from the initial value to the final one. */
  hasOwnGuess?: boolean;
  scale?: number;
  /** The stated tolerance of the final value: of this entry's miss alone, or of the norm of its state's. */
  tolerance?: { value: number; isOfNorm: boolean };
  /** A design value is a state that never changes, and whose initial value is free. */
  isDesign?: boolean;
}

/**
 * Compiles a section's variables. The caller must turn a boundary value that depends on a design value
 * into a constraint.
 */
export function compileVariables(
  names: Names,
  section: "states" | "design" | "controls",
): Variable[] {
  return entriesOf<StateDefinition>(names.definition[section]).flatMap(([group, definition]) => {
    const { size = 1, guess } = definition;
    const path = [section, group];
    const initial = boundary(names, [...path, "initial"], definition.initial, size);
    const final = boundary(names, [...path, "final"], definition.final, size);
    const guesses = guess === undefined ? [] : compileGuess(names, [...path, "guess"], guess, size);
    const scales = definition.scale === undefined
      ? []
      : names.numbers(names.fixed([...path, "scale"], definition.scale, size));
    if (scales.some((scale) => !(scale > 0))) {
      throw names.source.error([...path, "scale"], "Give a positive scale, or leave it out.");
    }
    const tolerances = compileTolerances(
      names,
      [...path, "tolerance"],
      definition.tolerance,
      final,
    );
    const { zero } = names.graph;
    return entryNames(group, size).map((name, i): Variable => ({
      name,
      group,
      initial: initial[i],
      final: final[i],
      guess: guesses[i] ??
        names.guessed([initial[i] ?? final[i] ?? zero, final[i] ?? initial[i] ?? zero]),
      hasOwnGuess: guess !== undefined,
      scale: scales[i],
      tolerance: tolerances[i],
      isDesign: section === "design",
    }));
  });
}

function compileTolerances(
  names: Names,
  path: Path,
  written: StateDefinition["tolerance"],
  final: readonly (Node | undefined)[],
): Variable["tolerance"][] {
  if (written === undefined) return [];
  if (!final.some(Boolean)) {
    throw names.source.error(
      path,
      "This state has no final value to miss. Give it one, or remove this.",
    );
  }
  const values = statedTolerances(names, path, written, final.length);
  const isOfNorm = names.fixed(path, written).length === 1;
  return values.map((value) => ({ value, isOfNorm }));
}

/** A tolerance is the same for every case, so that the runs of a study are held alike. */
export function statedTolerances(
  names: Names,
  path: Path,
  written: Expression,
  size: number,
): number[] {
  if (/^[\d.e-]*\d(\s*%|\s+[a-z][\w/]*)$/i.test(String(written))) {
    throw names.source.error(
      path,
      `Write a number alone, in the unit of the quantity itself, and not "${written}". No unit is converted.`,
    );
  }
  const values = names.numbers(names.fixed(path, written, size));
  if (values.every((value) => value > 0)) return values;
  throw names.source.error(path, "Give a tolerance above zero, or leave it out for the default.");
}

/** The guess of each entry of a variable. */
export function compileGuess(
  names: Names,
  path: Path,
  guess: GuessDefinition,
  size: number,
  phase?: number,
): Guess[] {
  const written: [Path, Expression][] = typeof guess !== "object" || Array.isArray(guess)
    ? [[path, guess]]
    : "through" in guess
    ? guess.through.map((value, i) => [[...path, "through", i], value])
    : [[[...path, "from"], guess.from], [[...path, "to"], guess.to]];
  if (written.length === 0) {
    throw names.source.error([...path, "through"], "Give at least one value.");
  }
  const values = written.map(([path, expression]) => {
    const value = names.guessed(names.along(path, expression, size, phase));
    if (pointsRead(value).every((entry) => entry === names.time.value)) return value;
    throw names.source.error(
      path,
      "A guess cannot depend on a state or a control. Use numbers, parameters and t only.",
    );
  });
  return values[0].map((_, i) => values.map((value) => value[i]));
}

function boundary(
  names: Names,
  path: Path,
  values: StateDefinition["initial"],
  size: number,
): readonly (Node | undefined)[] {
  if (values == null) return [];
  if (!Array.isArray(values) || !values.includes(null)) {
    return names.constant(path, values as number | string, size);
  }
  const entries = values.flatMap((value, i): readonly (Node | undefined)[] =>
    value === null ? [undefined] : names.constant([...path, i], value)
  );
  if (entries.length === size) return entries;
  throw names.source.error(
    path,
    `The sizes do not match: this has size ${entries.length}, and the state has size ${size}. ` +
      "Give one entry for each, with null where it is free.",
  );
}
