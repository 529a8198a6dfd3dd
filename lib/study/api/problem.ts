import type { ProblemDefinition } from "../../problem/language/definition.ts";
import { checkCentres } from "../../problem/language/independence.ts";
import { loadSource } from "../../problem/language/load.ts";
import { compileProblem } from "../../problem/language/problem.ts";
import { checkReportKeys } from "../../problem/language/report_keys.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import type { Source } from "../../problem/language/source.ts";

/** A problem that has been read and checked. */
export interface Problem {
  readonly name: string;
  /** The problem's keys, with everything that it extends worked in. */
  readonly definition: ProblemDefinition;
}

/** A loaded problem, a built-in name, the path of a file, or the same object as a file holds. */
export type ProblemInput = Problem | ProblemDefinition | string;

/** Keeps the files and lines behind each problem, for later messages. */
const sources = new WeakMap<object, Source>();

export async function sourceFor(input: ProblemInput): Promise<Source> {
  return sources.get(input as object) ?? await loadSource(input as ProblemDefinition | string);
}

/**
 * Reads and checks a problem: a built-in name, the path of a YAML or JSON file, or an object with
 * the keys of such a file. A mistake throws an `InputError` that names its place.
 *
 * ```ts
 * import { loadProblem } from "softland";
 *
 * const heavier = await loadProblem({ extends: "landing", parameters: { m_wet: 2.1 } });
 * console.log(heavier.definition.parameters?.m_wet);
 * ```
 */
export async function loadProblem(input: ProblemDefinition | string): Promise<Problem> {
  const source = await sourceFor(input);
  const compiled = compileProblem(source);
  const { name, definition, names } = compiled;
  checkCentres(names);
  simulationOf(compiled);
  checkReportKeys(compiled);
  const problem = { name, definition: structuredClone(definition) };
  sources.set(problem, source);
  return problem;
}
