/** The options of sbatch that the shards and the merge are submitted with. */

const LONG_NAMES: Record<string, string> = {
  "-a": "--array",
  "-A": "--account",
  "-C": "--constraint",
  "-c": "--cpus-per-task",
  "-d": "--dependency",
  "-G": "--gpus",
  "-p": "--partition",
  "-q": "--qos",
  "-t": "--time",
};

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
  const names = namesOf(saved);
  const replaced = namesOf(given);
  return [...saved.filter((_, i) => !replaced.includes(names[i])), ...given];
}

/** Removes the options whose long name matches `names`. */
export function without(options: string[], names: RegExp): string[] {
  const own = namesOf(options);
  return options.filter((_, i) => !names.test(own[i]));
}

/** The last value of an option, in any spelling: `--array=%4`, `--array %4`, `-a%4` or `-a %4`. */
export function valueOf(options: string[], name: string): string | undefined {
  return options[namesOf(options).lastIndexOf(name)]?.replace(/^(--[^=]+=?|-[a-z])/i, "");
}

export function asksForGpu(options: string[]): boolean {
  return ["--gpus", "--gpus-per-node", "--gpus-per-task", "--gpus-per-socket"].some((name) =>
    !/^(.*:)?0$/.test(valueOf(options, name) ?? "0")
  ) || ["--gres", "--tres-per-task"].some((name) =>
    /gpu|mps|shard/.test(valueOf(options, name) ?? "")
  );
}

export function statesCpus(options: string[]): boolean {
  return namesOf(options).some((name) =>
    /^--(cpus-per-(task|gpu)|exclusive|mincpus)$/.test(name)
  ) ||
    /\bcpu\b/.test(valueOf(options, "--tres-per-task") ?? "");
}

/** The %N of `--array`: how many tasks may run at once. Its task list is ignored, since --shards sets that. */
export function throttleOf(options: string[]): number | undefined {
  return Number(valueOf(options, "--array")?.match(/%(\d+)$/)?.[1]) || undefined;
}

/** The options that the merge does not inherit: it is one job, and needs no GPU. */
const FOR_SHARDS = /^--(array|gres|gpu|[a-z]+-per-gpu|tres-)/;

/** These often name the nodes that have GPUs, and would hold a merge that asks for none. */
const FOR_GPU_NODES = /^--(constraint|qos)$/;

/** The merge's own options, over those of the shards that suit it. */
export function mergeJobOptions(shards: string[], own: string[]): string[] {
  const kept = without(shards, FOR_SHARDS);
  return mergedOptions(
    asksForGpu(shards) && !asksForGpu(own) ? without(kept, FOR_GPU_NODES) : kept,
    own,
  );
}
