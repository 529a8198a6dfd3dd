import { figure, percent } from "../../lib/study/report/wording.ts";
import { describe } from "../../lib/study/statistics/describe.ts";
import { geometricMean } from "../suite/problems.ts";
import type { Verdict } from "./judge.ts";

/** How one solver did from one kind of start. */
export interface SolverResult {
  name: string;
  setupSeconds: number;
  /** Solutions a second. */
  throughput: number;
  verdicts: Verdict[];
}

/** The results of all solvers from one kind of start, cold or warm. */
export interface Comparison {
  problem: string;
  maximize: boolean;
  start: string;
  own: SolverResult;
  peers: SolverResult[];
}

const HEADER = [
  "Problem",
  "Start",
  "Solver",
  "Solved",
  "Flown",
  "Mean cost",
  "Softland's is worse by",
  "Solves per second",
  "Softland's multiple",
  "Set-up, s",
];

/** The comparison as Markdown: a table, the multiples against each peer, and the faults. */
export function report(comparisons: Comparison[]): string {
  const rows = comparisons.flatMap((comparison) =>
    [comparison.own, ...comparison.peers].map((one) => row(comparison, one))
  );
  const notes = [...headlines(comparisons), ...comparisons.flatMap(faults)];
  return [...markdown([HEADER, ...rows]), "", ...notes.map((note) => `- ${note}`)].join("\n");
}

function row({ problem, maximize, start, own }: Comparison, result: SolverResult): string[] {
  const { name, setupSeconds, throughput, verdicts } = result;
  const isOwn = result === own;
  const costs = describe(verdicts.flatMap(({ cost }) => cost ?? []));
  const excess = describe(
    verdicts.flatMap(({ cost }, run) =>
      cost === undefined
        ? []
        : (maximize ? -1 : 1) * (own.verdicts[run].cost! - cost) / Math.abs(cost)
    ),
  );
  return [
    problem,
    start,
    name,
    `${costs.count} of ${verdicts.length}`,
    `${verdicts.filter(({ fault }) => !fault).length}`,
    figure(costs.mean),
    isOwn ? "" : percent(excess.mean),
    figure(throughput, 3),
    isOwn ? "" : figure(own.throughput / throughput, 2),
    figure(setupSeconds, 2),
  ];
}

function headlines(comparisons: Comparison[]): string[] {
  const multiples = comparisons.flatMap(({ problem, start, own, peers }) =>
    peers.filter(({ throughput }) => throughput > 0).map(({ name, throughput }) => (
      { problem, against: `${name} from a ${start} start`, multiple: own.throughput / throughput }
    ))
  );
  return [...Map.groupBy(multiples, ({ against }) => against)].map(([against, own]) => {
    const mean = figure(geometricMean(own.map(({ multiple }) => multiple)), 2);
    const least = own.reduce((a, b) => b.multiple < a.multiple ? b : a);
    const spread = ` by geometric mean, and at least ${
      figure(least.multiple, 2)
    } times (${least.problem})`;
    return `Softland is **${mean} times** ${against}${own.length > 1 ? spread : ""}.`;
  });
}

function faults({ problem, start, own, peers }: Comparison): string[] {
  return [own, ...peers].flatMap(({ name, verdicts }) => {
    const groups = Map.groupBy(verdicts.flatMap(({ fault }) => fault ?? []), String);
    const counts = [...groups].map(([fault, all]) => `${all.length} ${fault}`);
    return counts.length > 0 ? `${name} on ${problem}, ${start}: ${counts.join(", ")}.` : [];
  });
}

function markdown([header, ...rows]: string[][]): string[] {
  const widths = header.map((title, i) =>
    Math.max(title.length, ...rows.map((cells) => cells[i].length))
  );
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map((cells) =>
    `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`
  );
}
