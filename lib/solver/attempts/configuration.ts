import type { ProblemDefinition } from "../../problem/language/definition.ts";
import { compileProblem, withEvenNodes } from "../../problem/language/problem.ts";
import { objectLayer, Source } from "../../problem/language/source.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";
import type { NominalSolution } from "../nominal/nominal_solution.ts";

/** All that a worker needs to build a system again. */
export interface Recipe {
  definition: ProblemDefinition;
  varied: readonly string[];
  isLifted: boolean;
  stretches?: number[];
}

export function recipeOf({ system: { problem }, isLifted, stretches }: NominalSolution): Recipe {
  return { definition: problem.definition, varied: problem.varied, isLifted, stretches };
}

export function rebuiltSystem({ definition, varied, isLifted, stretches }: Recipe): System {
  const problem = withEvenNodes(
    compileProblem(new Source([objectLayer(definition, "the problem")]), varied),
    stretches,
  );
  return isLifted ? liftedSystem(problem)! : buildSystem(problem);
}
