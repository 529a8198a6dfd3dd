/** Slurm's commands and scripts. Nothing here passes through a shell but the scripts themselves. */
import { DeviceError, InputError, messageOf } from "../lib/errors.ts";

/** Slurm's own default. */
const DEFAULT_ARRAY_SIZE = 1001;

const LONG_NAMES: Record<string, string> = {
  "-A": "--account",
  "-C": "--constraint",
  "-c": "--cpus-per-task",
  "-G": "--gpus",
  "-p": "--partition",
  "-q": "--qos",
  "-t": "--time",
};

/** A word that a POSIX shell takes as it stands. */
export function quoted(word: string): string {
  return /^[\w./=,:+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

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
    `${program} refused: ${
      err || out
    }\nSubmit again with --resume and the mended option. To drop one, remove it from slurm/job.json in the folder.`,
  );
}

export async function maxArraySize(): Promise<number> {
  const configuration = await output("scontrol", ["show", "config"]).catch(() => "");
  const size = Number(configuration.match(/^MaxArraySize\s*=\s*(\d+)/m)?.[1] ?? DEFAULT_ARRAY_SIZE);
  if (size === 0) {
    throw new DeviceError("This cluster has job arrays switched off. Use run --shard and merge.");
  }
  return size;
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

/** The name of the option that each word is, or is the value of. */
function namesOf(options: string[]): string[] {
  let name = "";
  return options.map((word) => {
    name = word.match(/^(--[^=]+|-[a-z])/i)?.[0] ?? name;
    return LONG_NAMES[name] ?? name;
  });
}

/** The saved options that are not given again, and then the given ones. */
export function mergedOptions(saved: string[], given: string[]): string[] {
  const names = namesOf(saved), replaced = namesOf(given);
  return [...saved.filter((_, i) => !replaced.includes(names[i])), ...given];
}

/** The merge needs no GPU, and should not wait for one. */
export function withoutGpus(options: string[]): string[] {
  const names = namesOf(options);
  return options.filter((_, i) => !/^--(gres|gpu|[a-z]+-per-gpu)/.test(names[i]));
}
