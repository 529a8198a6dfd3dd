// deno task optima [DIR]: finds the optima of fixtures/optima/ again with IPOPT, and writes them
// there, or to DIR.
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { csvLine, splitRecord } from "../../lib/base/files/csv.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { percent } from "../../lib/study/report/wording.ts";
import { describe } from "../../lib/study/statistics/describe.ts";
import { askPeer, installPeers, landingNumbers } from "./python.ts";

const FIXTURES = fileURLToPath(new URL("../../fixtures/optima", import.meta.url));
const out = Deno.args[0] ? resolve(Deno.env.get("INIT_CWD") ?? ".", Deno.args[0]) : FIXTURES;
const problem = compileProblem(await loadSource("landing"));

await installPeers();
await Deno.mkdir(out, { recursive: true });
const reports = await Promise.all(
  ["landing_optima.csv", "landing_wide_optima.csv"].map(async (name) => {
    const [header, ...lines] = (await Deno.readTextFile(join(FIXTURES, name))).trim().split(
      /\r?\n/,
    );
    const rows = lines.map((line) => splitRecord(line)!.map(Number));
    const cases = rows.map((row) => row.slice(0, 3));
    const optima = await askPeer<[fuel: number, time: number][]>(
      "optima.py",
      { landing: landingNumbers(problem), cases },
    );
    const found = optima.map(([fuel, time], i) =>
      csvLine([...cases[i], +fuel.toFixed(5), +time.toFixed(3)])
    );
    await Deno.writeTextFile(join(out, name), `${header}\n${found.join("")}`);
    const { mean, min, max } = describe(optima.map(([fuel], i) => fuel / rows[i][3] - 1));
    return `${name}: the fuel differs by ${percent(mean)} on average, from ${percent(min)} to ${
      percent(max)
    }.`;
  }),
);
console.log(reports.join("\n"));
