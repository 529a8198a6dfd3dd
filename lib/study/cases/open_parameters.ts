/**
 * Chooses the run-time parameters of `openSolver`. The cases are not known in advance, so these are all
 * that leave the problem's structure unchanged. The others are compiled in as constants, as in a study.
 */
import { InputError } from "../../errors.ts";
import { isConstant } from "../../problem/graph/graph.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import { entryNames } from "../../problem/language/definition.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem } from "../../transcription/formulation/system.ts";

export class OpenParameters {
  /** The entries that any case may give, with no further set-up. */
  readonly free: string[];
  #all: string[];

  /** `problem` is as its file has it, with the dispersed entries varied. */
  constructor(readonly problem: Problem) {
    const groups = [...problem.parameters].map(([name, { length }]) => entryNames(name, length));
    this.#all = groups.flat();
    const form = formOf(problem);
    const keepsForm = (entries: string[]): boolean => {
      try {
        return formOf(this.#compiled(entries)) === form;
      } catch (error) {
        // Some parameters, such as an index, must be constants at compile time.
        if (error instanceof InputError) return false;
        throw error;
      }
    };
    const harmless = keepsForm(this.#all) ? this.#all : groups.reduce(
      (kept, group) => keepsForm([...kept, ...group]) ? [...kept, ...group] : kept,
      [...problem.varied],
    );
    this.free = this.#withoutFollowers(harmless, []);
  }

  /** The problem for cases that give the `extra` entries, besides any of the free ones. */
  problemWith(extra: string[]): Problem {
    return this.#compiled(this.#withoutFollowers([...this.free, ...extra], extra));
  }

  #compiled(entries: string[]): Problem {
    return compileProblem(
      this.problem.source,
      this.#all.filter((entry) => entries.includes(entry)),
    );
  }

  /** Drops the entries that are expressions of others, so that they stay derived, unless they are `given`. */
  #withoutFollowers(entries: string[], given: string[]): string[] {
    const { varied, names: { replaced } } = this.#compiled(entries);
    return varied.filter((entry) => given.includes(entry) || isConstant(replaced.get(entry)!));
  }
}

/**
 * A signature of the structure that the solver exploits and that may depend on a parameter being constant:
 * boxes, balls and cones, lifted norms, and integer powers.
 */
function formOf(problem: Problem): string {
  simulationOf(problem);
  const { variables, regions, rates, conditions, cost } = liftedSystem(problem) ??
    buildSystem(problem);
  const roots = [...rates.flat(), ...conditions.map(({ difference }) => difference), cost];
  const powers = inOrder(roots).filter(({ op, moves }) => op === "pow" && moves);
  const shapes = regions.map(({ kind, axes, inequality }) => [kind, axes.length, inequality]);
  return JSON.stringify([variables.length, shapes, powers.length]);
}
