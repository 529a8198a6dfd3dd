/** The `report` key: what the report draws beside its own choice. */
import { suggest } from "../../errors.ts";
import type { Node } from "../graph/graph.ts";
import { entryNames } from "./definition.ts";
import type { Problem } from "./problem.ts";
import { readsSideInput } from "./side_inputs.ts";
import { simulationOf } from "./simulation.ts";
import type { Path } from "./source.ts";

/** A quantity along the flight, by its text, with its expression in each phase. */
export interface Series {
  name: string;
  nodes: Node[];
}

/** `flown` is the problem itself, or its true vehicle. What only the vehicle knows is NaN on a plan. */
function compileSeries(
  { names, graph, phases }: Problem,
  path: Path,
  text: string,
  size?: number,
): Series[] {
  const values = phases.map((_, phase) =>
    names.along(path, text, size, phase).map((node) =>
      readsSideInput([node]) ? graph.constant(NaN) : node
    )
  );
  const name = /^\w+$/.test(text) || values[0].length === 1 ? text : `(${text})`;
  return entryNames(name, values[0].length).map((name, i) => ({
    name,
    nodes: values.map((value) => value[i]),
  }));
}

/** The entries of `report.series`, for a problem or for its true vehicle. One that is a column already is left out. */
export function seriesOf(flown: Problem): Series[] {
  const taken = new Set([
    ...["run", "node", "t", "dilation", "phase"],
    ...[...flown.states, ...flown.controls].map(({ name }) => name),
  ]);
  return (flown.definition.report?.series ?? [])
    .flatMap((text, i) => compileSeries(flown, ["report", "series", i], text))
    .filter(({ name }) => taken.size < taken.add(name).size);
}

/** The pairs of `report.paths`, for a problem or for its true vehicle. */
export function pathsOf(flown: Problem): Series[][] {
  return (flown.definition.report?.paths ?? []).map((pair, i) =>
    pair.flatMap((text, side) => compileSeries(flown, ["report", "paths", i, side], text, 1))
  );
}

/** The indices of the two states of `report.footprint`, if it is given. */
export function statedFootprint({ definition, states, source }: Problem): number[] | undefined {
  const names = states.filter(({ isDesign }) => !isDesign).map(({ name }) => name);
  const axes = definition.report?.footprint?.map((name, side) => {
    const index = names.indexOf(name.replaceAll(" ", ""));
    if (index >= 0) return index;
    throw source.error(
      ["report", "footprint", side],
      `"${name}" is not one entry of a state. ${suggest(name, names)}`,
    );
  });
  if (axes && axes[0] === axes[1]) {
    throw source.error(
      ["report", "footprint"],
      "Both axes are the same. Give two entries of states.",
    );
  }
  return axes;
}

/** Throws for a mistake under `report`, so that it is found before the study and not after it. */
export function checkReportKeys(problem: Problem): void {
  if (problem.definition.report == null) return;
  statedFootprint(problem);
  for (const flown of [problem, simulationOf(problem)?.vehicle ?? []].flat()) {
    seriesOf(flown);
    pathsOf(flown);
  }
}
