/** Slurm's commands and scripts. Nothing here passes through a shell but the scripts themselves. */
import { DeviceError, InputError, messageOf } from "../lib/errors.ts";

/** Slurm's own default. */
const DEFAULT_ARRAY_SIZE = 1001;

async function output(program: string, args: string[]): Promise<string> {
  let result: Deno.CommandOutput;
  try {
    result = await new Deno.Command(program, { args, stdin: "null" }).output();
  } catch (error) {
    throw new DeviceError(
      `Cannot run ${program}: ${
        messageOf(error)
      }. Submit from a Slurm login node, or use run --shard and merge.`,
    );
  }
  const [out, err] = [result.stdout, result.stderr].map((bytes) =>
    new TextDecoder().decode(bytes).trim()
  );
  if (result.success) return out;
  throw new InputError(
    `${program} refused: ${err || out}`,
  );
}

/** What a cluster's configuration says. Where it cannot be asked, Slurm's defaults are assumed. */
export interface Site {
  /** The most tasks of an array, and the number that they must stay below. */
  arraySize: number;
  /** Whether a job can open only the GPUs that it was given. */
  confinesDevices: boolean;
}

export async function readSite(): Promise<Site> {
  const text = await output("scontrol", ["show", "config"]).catch(() => "");
  const arraySize = Math.min(
    Number(text.match(/^MaxArraySize\s*=\s*(\d+)/m)?.[1] ?? DEFAULT_ARRAY_SIZE),
    Number(text.match(/^SchedulerParameters\b.*\bmax_array_tasks=(\d+)/im)?.[1] ?? Infinity),
  );
  if (arraySize === 0) {
    throw new DeviceError("This cluster has job arrays switched off. Use run --shard and merge.");
  }
  return { arraySize, confinesDevices: /^ConstrainDevices\s*=\s*yes/im.test(text) };
}

/** The CPUs of the largest node in a partition, or in any. */
export async function mostCpus(partition?: string): Promise<number> {
  const args = [
    "--noheader",
    "--exact",
    "--format=%c",
    ...partition ? [`--partition=${partition}`] : [],
  ];
  const counts = (await output("sinfo", args).catch(() => "")).match(/\d+/g);
  return counts ? Math.max(...counts.map(Number)) : Infinity;
}

/** Task numbers must stay below `size`, so a shard's number is its array's offset plus its task's. */
export function arraysOf(shards: number[], size: number): { offset: number; tasks: string }[] {
  return [...Map.groupBy(shards, (shard) => shard - shard % size)].map(([offset, own]) => {
    const ranges: [number, number][] = [];
    for (const task of own.map((shard) => shard - offset)) {
      if (ranges.at(-1)?.[1] === task - 1) ranges.at(-1)![1] = task;
      else ranges.push([task, task]);
    }
    return {
      offset,
      tasks: ranges.map(([first, last]) => first === last ? first : `${first}-${last}`).join(","),
    };
  });
}

/** Returns the job's number. */
export async function sbatch(args: string[]): Promise<string> {
  const answer = await output("sbatch", ["--parsable", ...args]);
  const job = answer.match(/^(?:Submitted batch job )?(\d+)/m)?.[1];
  if (job === undefined) throw new DeviceError(`sbatch gave no job number, but said: ${answer}`);
  return job;
}
