/** Which runs were solved where, in a study that was resumed or merged across back ends or adapters. */
import { listed } from "../../base/files/text.ts";
import { withWarnings } from "../diagnosis/warnings.ts";
import type { Summary } from "./summary.ts";

type OtherBackend = Summary["other_backends"][number];

/** The back end, layout and adapter, on which the last digits of a result depend. */
type Place = Omit<OtherBackend, "runs">;

const MOST_LISTED = 6;

/** A folder's summary, and the runs that it holds. */
export interface FolderRuns {
  summary: Summary;
  runs: Iterable<number>;
}

/** Records in `summary` the runs that were solved on another platform than its own, and warns of them. */
export function withOtherBackends(summary: Summary, folders: FolderRuns[]): Summary {
  const found = new Map<string, OtherBackend>();
  for (const folder of folders) {
    for (const [{ backend, layout, adapter }, first, last] of rangesOf(folder)) {
      const place = { backend, layout, adapter };
      const key = placeInWords(place);
      if (!found.has(key)) found.set(key, { ...place, runs: [] });
      const { runs } = found.get(key)!;
      const before = runs.at(-1);
      if (before?.[1] === first - 1) before[1] = last;
      else runs.push([first, last]);
    }
  }
  found.delete(placeInWords(summary));
  const mixed = { ...summary, other_backends: [...found.values()] };
  const warning = `Not all runs were solved on ${placeInWords(summary)}: ${
    otherBackendsInWords(mixed).join("; ")
  }. All had the same flight check, but a run solved elsewhere may differ within the tolerances.`;
  const mixed_backends = found.size > 0 ? [warning] : [];
  return { ...mixed, warnings: withWarnings(summary.warnings, { mixed_backends }) };
}

export function otherBackendsInWords({ other_backends }: Summary): string[] {
  return other_backends.map(({ runs, ...place }) => {
    const ranges = runs.map(([first, last]) => first === last ? first : `${first} to ${last}`);
    const isOne = runs.length === 1 && runs[0][0] === runs[0][1];
    return `run${isOne ? "" : "s"} ${listed(ranges, MOST_LISTED)} on ${placeInWords(place)}`;
  });
}

function placeInWords({ backend, layout, adapter }: Place): string {
  return adapter ? `${backend} (${adapter.name}, ${layout} layout)` : backend;
}

/** The ranges of consecutive runs that were solved on one platform, in order. */
function rangesOf({ summary, runs }: FolderRuns): [Place, first: number, last: number][] {
  const others = summary.other_backends
    .flatMap((place) => place.runs.map(([first, last]) => ({ place, first, last })))
    .sort((a, b) => b.first - a.first);
  const ranges: [Place, number, number][] = [];
  for (const run of Int32Array.from(runs).sort()) {
    while (others.length > 0 && others.at(-1)!.last < run) others.pop();
    const other = others.at(-1);
    const place = other && other.first <= run ? other.place : summary;
    const before = ranges.at(-1);
    if (before?.[0] === place && before[2] === run - 1) before[2] = run;
    else ranges.push([place, run, run]);
  }
  return ranges;
}
