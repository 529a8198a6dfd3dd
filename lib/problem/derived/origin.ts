import type { ControlProblem } from "../language/control_problem.ts";
import type { ProblemDefinition } from "../language/definition.ts";
import { compileProblem, type Problem } from "../language/problem.ts";
import { objectLayer, Source } from "../language/source.ts";
import { relaxationOf, type ShortfallSizes } from "./relaxation.ts";
import { type Outset, remainderOf } from "./remainder.ts";
import { withStartOffsets } from "./start_offsets.ts";

/** One step from a compiled problem to another. */
export type Derivation =
  | { kind: "start_offsets"; entries: number[] }
  | { kind: "remainder"; outset: Outset; keepsOutputs: boolean }
  | { kind: "relaxation"; sizes: ShortfallSizes; isExact: boolean };

/** How to build a problem, as plain data, so that a worker can build the identical graph. */
export interface Origin {
  definition: ProblemDefinition;
  varied: readonly string[];
  derivations: Derivation[];
}

export function originOf({ definition, varied }: Problem): Origin {
  return { definition, varied, derivations: [] };
}

export function derived(origin: Origin, derivation: Derivation): Origin {
  return { ...origin, derivations: [...origin.derivations, derivation] };
}

/** Compiles the definition of a problem that has been checked before. */
export function compileChecked(definition: ProblemDefinition, varied: readonly string[]): Problem {
  return compileProblem(new Source([objectLayer(definition, "the problem")]), varied);
}

export function buildProblem({ definition, varied, derivations }: Origin): ControlProblem {
  return derivations.reduce<ControlProblem>((problem, step) => {
    if (step.kind === "start_offsets") return withStartOffsets(problem, step.entries);
    if (step.kind === "remainder") return remainderOf(problem, step.outset, step.keepsOutputs);
    return relaxationOf(problem, step.sizes, step.isExact);
  }, compileChecked(definition, varied));
}
