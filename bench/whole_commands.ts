// deno task whole CHECKOUT: whole studies, side by side with another checkout's, such as an earlier release's.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { aligned } from "../lib/study/report/aligned.ts";
import { type Timed, timeStudy } from "./suite/study.ts";

const ROUNDS = 3;
const STUDIES = [
  { name: "landing", runs: 131_072, isWarm: false },
  { name: "landing", runs: 131_072, isWarm: true },
  { name: "landing_guided", runs: 2000, isWarm: false },
  { name: "landing", runs: 256, isWarm: false },
  { name: "landing", runs: 256, isWarm: true },
];

if (Deno.args.length !== 1) {
  console.error("error: name the other checkout.\nUsage: deno task whole CHECKOUT");
  Deno.exit(2);
}
const roots = [fileURLToPath(new URL("..", import.meta.url)), resolve(Deno.args[0])];

/** The median of each checkout's rounds. They take turns, so that both meet the same load. */
async function timeBoth({ name, runs, isWarm }: typeof STUDIES[number]): Promise<Timed[]> {
  const cache = await Deno.makeTempDir();
  Deno.env.set("SOFTLAND_CACHE", isWarm ? cache : "");
  const rounds = roots.map((): Timed[] => []);
  try {
    if (isWarm) await timeStudy(roots[0], name, runs, "built_in");
    for (let round = 0; round < ROUNDS; round++) {
      for (const [i, root] of roots.entries()) {
        rounds[i].push(await timeStudy(root, name, runs, "built_in"));
      }
    }
  } finally {
    await Deno.remove(cache, { recursive: true });
  }
  return rounds.map((own) => own.sort((a, b) => a.whole - b.whole)[ROUNDS >> 1]);
}

const rows = [[
  "study",
  "cache",
  "seconds",
  "the other's",
  "times as fast",
  "converged",
  "mean cost",
]];
for (const study of STUDIES) {
  const [own, other] = await timeBoth(study);
  rows.push([
    `${study.runs} of ${study.name}`,
    study.isWarm ? "warm" : "none",
    ...[own.whole, other.whole, other.whole / own.whole].map((figure) => figure.toFixed(2)),
    `${own.converged}; ${other.converged}`,
    `${(100 * (own.cost / other.cost - 1)).toFixed(3)}%`,
  ]);
}
console.log(aligned(rows, 2).join("\n"));
