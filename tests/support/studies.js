import assert from "node:assert/strict";
import { join } from "node:path";
import { inRepo } from "./testing.js";

/** Solves in a few milliseconds on the reference. */
export const SMALL = {
  name: "small",
  parameters: { goal: 1 },
  time: { guess: 3 },
  states: { x: { initial: 0, final: "goal" }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  constraints: { force: "abs(u) <= 1", reach: "x <= 1.9" },
  minimize: "t",
  outputs: { effort: "integral(u^2)" },
  dispersions: { goal: { uniform: { min: 0.5, max: 2 } } },
  solver: { nodes: 6 },
};

export const read = (...path) => Deno.readTextFileSync(join(...path));
export const summaryIn = (...path) => JSON.parse(read(...path, "summary.json"));

/** All that a folder holds, but for times and threads. */
export function assertSameStudy(found, expected) {
  const files = (folder) =>
    [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) => name.endsWith(".csv"))
      .sort();
  assert.deepEqual(files(found), files(expected));
  for (const name of files(expected)) {
    assert.ok(read(found, name) === read(expected, name), `${name} differs`);
  }
  const timeless = (folder) => ({
    ...summaryIn(folder),
    solve_seconds: 0,
    setup_seconds: 0,
    workers: 0,
    vectors: null,
  });
  assert.deepEqual(timeless(found), timeless(expected));
}

/** Starts the command line through its launcher, as `deno task softland` does. */
export function start(args, options = {}, before = []) {
  const [program, ...rest] = [
    ...before,
    Deno.execPath(),
    "run",
    "-A",
    inRepo("bin/softland.js"),
    ...args,
  ];
  return new Deno.Command(program, {
    args: rest,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
}

export async function ended(child) {
  const { code, stdout, stderr } = await child.output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { code, out, err };
}

/** Runs a command in a folder, and checks its exit status and that it showed no stack trace. */
export async function softland(cwd, status, args, env = {}) {
  const result = await ended(start(args, { cwd, env }));
  assert.equal(result.code, status, `softland ${args.join(" ")}\n${result.out}\n${result.err}`);
  assert.doesNotMatch(result.err, /^\s+at .*:\d+/m);
  return result;
}

export async function until(holds, what) {
  for (let tries = 0; tries < 3000; tries++) {
    if (await Promise.try(holds).catch(() => false)) return;
    await new Promise((resolve) => setTimeout(resolve, 40));
  }
  assert.fail(`Gave up waiting for ${what}.`);
}

/** Costs 12 dist² / 1000 from rest to rest. */
export const CART = {
  parameters: { dist: 100, speed: 0 },
  time: { final: 10 },
  states: { x: { initial: 0, final: "dist" }, v: { initial: "speed", final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  minimize: "integral(u^2)",
  solver: { nodes: 5 },
};

/** The cells of a CSV file that has no quotes, by column. */
export function columnsIn(...path) {
  const [head, ...rows] = read(...path).trimEnd().split("\n").map((line) => line.split(","));
  return Object.fromEntries(head.map((name, i) => [name, rows.map((row) => row[i])]));
}

export const writeProblem = (folder, changes = {}) =>
  Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify({ ...SMALL, ...changes }));
