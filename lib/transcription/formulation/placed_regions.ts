import type { Node } from "../../problem/graph/graph.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Variable } from "../../problem/language/variables.ts";
import type { Span } from "./formulation.ts";
import { type Recognised, recogniseRegions } from "./regions.ts";

/** A box, ball or cone that holds at the nodes of a span. `inequality` is -1 if the transcription added it. */
export type Region = Recognised & Span & {
  /** For a region that the transcription added: the name of the user's limit that it stands for, if any. */
  name?: string;
};

/**
 * Finds the regions of each phase, and the boxes among the conditions at its ends. The `cones` come first, so
 * that no region of the user's displaces one.
 */
export function placeRegions(
  { graph, phases }: ControlProblem,
  variables: Variable[],
  inequalities: (Span & { excess: Node; guards: number[] })[],
  cones: Record<"path" | "final", Node[]>,
): Region[] {
  const pinnedAt = (end: "initial" | "final"): number[] =>
    [...variables.keys()].filter((i) => variables[i][end]);
  return phases.flatMap((_, phase) => {
    const isLast = phase === phases.length - 1;
    const find = (at: Span["at"], first: Node[], pinned: number[][], kept: Region[]): Region[] => {
      const own = [...inequalities.keys()].filter((i) => {
        const one = inequalities[i];
        return one.phase === phase && one.at === at && one.guards.length === 0;
      });
      return recogniseRegions(
        graph,
        [...first, ...own.map((i) => inequalities[i].excess)],
        pinned,
        kept,
      )
        .map((region) => ({
          ...region,
          inequality: own[region.inequality - first.length] ?? -1,
          phase,
          at,
        }));
    };
    const finalCones = recogniseRegions(graph, isLast ? cones.final : [], [])
      .map((region): Region => ({ ...region, inequality: -1, phase, at: "final" }));
    const pinned = [
      ...phase === 0 ? [pinnedAt("initial")] : [],
      ...isLast ? [pinnedAt("final")] : [],
    ];
    const onPath = find("path", cones.path, pinned, finalCones);
    const kept = [...finalCones, ...onPath];
    const atEnds = (["initial", "final"] as const).flatMap((at) => find(at, [], [], kept));
    return [...kept, ...atEnds.filter(({ kind }) => kind === "box")];
  });
}
