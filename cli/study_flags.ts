import type { StudyOptions } from "../lib/study/api/options.ts";
import { InputError } from "../lib/errors.ts";
import { environment } from "./environment.ts";
import { type Arguments, asList, asNumber, type Flag } from "./flags.ts";
import { remark } from "./terminal.ts";

export const FOLDER_FLAGS: Record<string, Flag> = {
  out: { value: "DIR", help: "The result folder (default: a new one under results/)" },
  overwrite: { help: "Replace the results that are in it" },
};

function asSetting(text: string): [name: string, value: string] {
  const at = text.indexOf("=");
  if (at < 1) throw new InputError(`--set cannot be "${text}". Write NAME=VALUE, as in m_wet=2.1.`);
  return [text.slice(0, at).trim(), text.slice(at + 1)];
}

/** The flags that `run` and `submit` share. */
export const STUDY_FLAGS: Record<string, Flag> = {
  runs: { value: "N", read: asNumber, help: "How many cases to sample (default 256)" },
  seed: { value: "S", read: asNumber, help: "Case i depends only on this and i (default 0)" },
  sampler: { value: "NAME", help: "random (default), lhs or sobol" },
  cases: {
    value: "TABLE",
    help: "One run a row, in place of the dispersions: text, JSON lines, .xlsx or -",
  },
  columns: {
    value: "A,B=C",
    read: asList(),
    help: "Read only these: a parameter, or PARAMETER=COLUMN by name or number",
  },
  sheet: { value: "NAME", help: "The workbook's sheet (default: the first with parameters)" },
  set: {
    value: "NAME=VALUE",
    read: asSetting,
    repeats: true,
    help: "Set a parameter, an entry of one, or a key such as solver.nodes",
  },
  sweep: {
    value: "NAME=A:B:N",
    repeats: true,
    help: "Repeat the runs at N values from A to B, or at NAME=a,b,c. Twice for a map",
  },
  method: { value: "NAME", help: "fast (default) or paper" },
  starts: {
    value: "K",
    read: asNumber,
    help: "Solve K guesses for each case, and keep the cheapest",
  },
  only: {
    value: "I,J",
    read: asList(asNumber),
    help: "Solve only these runs, and show their iterations",
  },
  trajectories: { help: "Keep every trajectory, in trajectories.csv" },
  backend: { value: "NAME", help: "auto (default), gpu, simd or reference" },
  layout: { value: "NAME", help: "For gpu: rowwise, cooperative or thread. By default what suits" },
  "workgroup-size": { value: "N", read: asNumber, help: "For gpu: invocations in a workgroup" },
  workers: { value: "N", read: asNumber, help: "Threads (default: one for each core)" },
  vectors: {
    value: "NAME",
    help: "For simd: auto (default), native or wasm. The results are the same",
  },
  resume: { help: "Finish the study in --out, or grow it to more --runs" },
  ...FOLDER_FLAGS,
};

export function studyOptions({ set, ...others }: Arguments["options"]): StudyOptions {
  if (set === undefined) return others;
  const settings = set as [string, string][];
  const names = settings.map(([name]) => name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice !== undefined) throw new InputError(`--set ${twice} is given twice. Remove one.`);
  return { ...others, set: Object.fromEntries(settings) };
}

/** Caps the workers at what `ulimit -v` leaves room for, since one too many crashes Deno. */
export function workersThatFit(wanted: number | undefined): number | undefined {
  const most = Math.max(1, Number(environment("SOFTLAND_MOST_WORKERS")));
  if (!((wanted ?? navigator.hardwareConcurrency) > most)) return wanted;
  remark(`Note: ulimit -v leaves room for only ${most} worker${most === 1 ? "" : "s"}.`);
  return most;
}
