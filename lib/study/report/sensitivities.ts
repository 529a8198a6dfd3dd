/** The nominal derivatives: as bars in units of each dispersion, and as a table. */
import { spreadCases } from "../../problem/sampling/sampling.ts";
import { describeMean } from "../statistics/describe.ts";
import { foremostResults } from "../statistics/statistics.ts";
import { signedBars } from "./bars.ts";
import { type Content, panels, section, table } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { withUnit } from "./result_rows.ts";
import { figure } from "./wording.ts";

const MOST = { charts: 12, results: 40, parameters: 400 };
/** The dispersions' standard deviations are those of so many evenly spread cases. */
const CASES = 4096;

export function sensitivitiesSection({ problem, summary, statistics }: ReportData): Content {
  const { sensitivities, pinned, cases } = summary;
  if (!sensitivities) return false;
  const { units, varied } = problem;
  const spread = cases === null ? spreadCases(problem, CASES, pinned) : [];
  const deviations = varied.map((entry, i) => ({
    entry,
    sigma: describeMean(Float64Array.from(spread, (one) => one[i])).std ?? 0,
  })).filter(({ sigma }) => sigma > 0);
  const names = foremostResults(statistics, MOST.results);
  const charts = names.flatMap((name) => {
    const effects = deviations.flatMap(({ entry, sigma }) => {
      const slope = sensitivities[name][entry];
      return slope === null ? [] : [[entry, slope * sigma] as const];
    });
    return effects.some(([, effect]) => effect !== 0) ? { name, effects } : [];
  }).slice(0, MOST.charts);
  return section(
    "Sensitivities",
    `The derivatives at the nominal case, with the trajectory optimised again. ${
      charts.length > 0
        ? "A bar is the change for one standard deviation of a dispersed input. "
        : ""
    }The table has the change for one unit of each parameter.`,
    panels(
      "large",
      charts.map(({ name, effects }) =>
        signedBars(
          name,
          `${withUnit(name, units.of(name))} per standard deviation`,
          Object.fromEntries(effects),
        )
      ),
    ),
    table(
      ["derivative by", ...names.map((name) => withUnit(name, units.of(name)))],
      Object.keys(sensitivities.cost).slice(0, MOST.parameters).map((entry) => [
        withUnit(entry, units.of(entry)),
        ...names.map((name) => figure(sensitivities[name][entry], 4)),
      ]),
    ),
  );
}
