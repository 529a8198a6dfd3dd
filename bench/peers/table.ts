import { figure, percent } from "../../lib/study/report/wording.ts";
import { describe } from "../../lib/study/statistics/describe.ts";
import type { Verdict } from "./judge.ts";

/** How one solver did from one kind of start. */
export interface Entrant {
  name: string;
  setupSeconds: number;
  /** Converged cases a second. */
  throughput: number;
  verdicts: Verdict[];
}

/** The entrants that had the same starts. */
export interface Heat {
  start: string;
  own: Entrant;
  peers: Entrant[];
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
export function report(heats: Heat[]): string {
  const rows = heats.flatMap((heat) => [heat.own, ...heat.peers].map((one) => row(heat, one)));
  const notes = [...heats.flatMap(headline), ...heats.flatMap(faults)];
  return [...markdown([HEADER, ...rows]), "", ...notes.map((note) => `- ${note}`)].join("\n");
}

function row({ start, own }: Heat, entrant: Entrant): string[] {
  const { name, setupSeconds, throughput, verdicts } = entrant;
  const isOwn = entrant === own;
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

function headline({ start, own, peers }: Heat): string[] {
  return peers.toSorted((a, b) => b.throughput - a.throughput).slice(0, 1).map((fastest) => {
    const multiple = figure(own.throughput / fastest.throughput, 2);
    return `From a ${start} start, Softland is **${multiple} times** the fastest peer, ${fastest.name}.`;
  });
}

function faults({ start, own, peers }: Heat): string[] {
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
