/**
 * Measures a guided problem on `simd`: its time against that of the problem that it extends, its miss against the open loop's, and
 * its memory at ten times the runs. Usage: deno task closed-loop [RUNS [PROBLEM]], by default 500 of mars_touchdown, which has a guided form.
 */
import process from "node:process";
import { fileURLToPath } from "node:url";
import type { StudyOptions } from "../lib/study/api/options.ts";
import { runStudy } from "../lib/study/api/run_study.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { figure, percent } from "../lib/study/report/wording.ts";

const OPEN_LOOP = { "simulate.feedback": false, "simulate.replan": "null" };

interface Measured {
  runs: number;
  wall: number;
  solve: number;
  cpu: number;
  megabytes: number;
  plans: number;
  failedPlans: number;
  miss: number | null;
}

async function measureHere(problem: string, options: StudyOptions): Promise<Measured> {
  const out = await Deno.makeTempDir();
  try {
    const { summary } = await runStudy(problem, { ...options, backend: "simd", out });
    const { guidance, outputs } = summary.statistics!;
    const { user, system } = process.cpuUsage();
    const peak = Deno.readTextFileSync("/proc/self/status").match(/VmHWM:\s*(\d+)/)![1];
    return {
      runs: summary.runs,
      wall: performance.now() / 1000,
      solve: summary.solve_seconds,
      cpu: (user + system) / 1e6,
      megabytes: +peak / 1024,
      plans: guidance?.plans ?? summary.runs,
      failedPlans: guidance?.failed_plans ?? summary.runs - summary.converged,
      miss: outputs.miss?.percentiles.find((one) => one.percent === 99)?.value ?? null,
    };
  } finally {
    await Deno.remove(out, { recursive: true });
  }
}

/** Measures a study in a child process, so that no other study adds to its time or peak memory. */
async function measure(problem: string, options: StudyOptions): Promise<Measured> {
  const flags = ["run", "-A", "--v8-flags=--no-wasm-bounds-checks", fileURLToPath(import.meta.url)];
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: [...flags, problem, JSON.stringify(options)],
    stderr: "inherit",
  }).output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

async function compare(runs: number, problem: string): Promise<void> {
  const plain = await measure(problem, { runs });
  const open = await measure(`${problem}_guided`, { runs, set: OPEN_LOOP });
  const guided = await measure(`${problem}_guided`, { runs });
  const large = await measure(`${problem}_guided`, { runs: 10 * runs });
  const rows = Object.entries({ plain, "open loop": open, guided, "guided, 10 ×": large }).map((
    [name, { runs, wall, solve, cpu, megabytes, plans, failedPlans, miss }],
  ) => [
    name,
    ...[runs, wall, solve, cpu, megabytes, plans / runs].map((value) => figure(value, 3)),
    percent(1 - failedPlans / plans),
    figure(miss, 3),
  ]);
  const head = ["", "runs", "whole s", "solve s", "CPU s", "MB", "plans", "converged", "99% miss"];
  const ratio = (key: "wall" | "solve" | "cpu"): string => figure(guided[key] / plain[key], 3);
  console.log([
    ...aligned([head, ...rows], 1),
    `Guided against plain: ${ratio("wall")} times as a whole, ${ratio("solve")} in solving, ${
      ratio("cpu")
    } in CPU.`,
    `The open loop's miss is ${figure(open.miss! / guided.miss!, 3)} times the guided one.`,
    `Ten times the runs take ${figure(large.megabytes / guided.megabytes, 3)} times the memory.`,
  ].join("\n"));
}

const [first = "500", second = "mars_touchdown"] = Deno.args;
if (/^\d+$/.test(first)) await compare(Number(first), second);
else console.log(JSON.stringify(await measureHere(first, JSON.parse(second))));
