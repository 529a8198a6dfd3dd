import { figure, percent } from "../../lib/study/report/wording.ts";
import { describe } from "../../lib/study/statistics/describe.ts";
import type { Verdict } from "./judge.ts";

/** How one solver did from one kind of start. */
export interface SolverResult {
  name: string;
  setupSeconds: number;
  /** Converged cases a second. */
  throughput: number;
  verdicts: Verdict[];
}

/** The results of all solvers from one kind of start, cold or warm. */
export interface Comparison {
  start: string;
  own: SolverResult;
  peers: SolverResult[];
}

const HEADER = [
  "Start",
  "Solver",
  "Converged",
  "Mean fuel",
  "Softland's above it",
  "Solves per second",
  "Softland's multiple",
  "Set-up, s",
];

/** The comparison as Markdown: a table, the multiples against the fastest peers, and the faults. */
export function report(comparisons: Comparison[]): string {
  const rows = comparisons.flatMap((comparison) =>
    [comparison.own, ...comparison.peers].map((one) => row(comparison, one))
  );
  const notes = [...comparisons.flatMap(headline), ...comparisons.flatMap(faults)];
  return [...markdown([HEADER, ...rows]), "", ...notes.map((note) => `- ${note}`)].join("\n");
}

function row({ start, own }: Comparison, result: SolverResult): string[] {
  const { name, setupSeconds, throughput, verdicts } = result;
  const isOwn = result === own;
  const fuels = describe(verdicts.filter((fuel) => typeof fuel === "number"));
  const excess = describe(verdicts.flatMap((fuel, run) => {
    const ownFuel = own.verdicts[run];
    return typeof fuel === "number" && typeof ownFuel === "number" ? ownFuel / fuel - 1 : [];
  }));
  return [
    start,
    name,
    `${fuels.count} of ${verdicts.length}`,
    figure(fuels.mean),
    isOwn ? "" : percent(excess.mean),
    figure(throughput, 3),
    isOwn ? "" : figure(own.throughput / throughput, 2),
    figure(setupSeconds, 2),
  ];
}

function headline({ start, own, peers }: Comparison): string[] {
  return peers.toSorted((a, b) => b.throughput - a.throughput).slice(0, 1).map((fastest) => {
    const multiple = figure(own.throughput / fastest.throughput, 2);
    return `From a ${start} start, Softland is **${multiple} times** the fastest peer, ${fastest.name}.`;
  });
}

function faults({ start, own, peers }: Comparison): string[] {
  return [own, ...peers].flatMap(({ name, verdicts }) => {
    const groups = Map.groupBy(verdicts.filter((fault) => typeof fault === "string"), String);
    const counts = [...groups].map(([fault, all]) => `${all.length} ${fault}`);
    return counts.length > 0 ? `${name}, ${start}: ${counts.join(", ")}.` : [];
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
