import { join } from "node:path";
import { listed } from "../../base/files/text.ts";
import { InputError } from "../../errors.ts";
import { shardRange } from "../cases/design.ts";
import { exists } from "./files.ts";
import { FILES } from "./folder.ts";
import { readSummary, studyDifference, type Summary } from "./summary.ts";

const MOST_LISTED = 50;

export interface Shard {
  folder: string;
  summary: Summary;
}

/** Reads the shards, in the order of their runs. A folder with no results stands for its subfolders. */
export async function readShards(paths: string[]): Promise<Shard[]> {
  const hasResults = (path: string): boolean => exists(join(path, FILES.summary));
  const folders = paths.flatMap((path) => {
    const isParent = !hasResults(path) && exists(path) && Deno.statSync(path).isDirectory;
    const inside = isParent
      ? [...Deno.readDirSync(path)].map(({ name }) => join(path, name)).filter(hasResults)
      : [];
    return inside.length > 0 ? inside : [path];
  });
  const shards: Shard[] = [];
  for (const folder of folders) shards.push({ folder, summary: await readSummary(folder) });
  return shards.sort((a, b) => {
    const [one, other] = [shardRange(a.summary), shardRange(b.summary)];
    return one[0] - other[0] || one[1] - other[1];
  });
}

/** Throws unless the shards are one study, whole, with no run twice. */
export function checkShards(shards: Shard[]): void {
  const [first] = shards;
  // A GPU shard is compatible with any back end, so the others are compared with a CPU shard if there is one.
  const pattern = shards.find(({ summary }) => summary.backend !== "gpu") ?? first;
  for (const { folder, summary } of shards) {
    const difference = studyDifference(pattern.summary, summary, ["shard"]);
    if (difference) {
      throw new InputError(
        `${pattern.folder} and ${folder} come from different studies: ${difference}. Merge the shards of one study.`,
      );
    }
  }
  const gaps: [number, number][] = [];
  let reached = 0;
  let last = first;
  for (const shard of shards) {
    const [start, end] = shardRange(shard.summary);
    if (start === end) continue;
    if (start < reached) {
      throw new InputError(
        `${last.folder} and ${shard.folder} overlap: both hold run ${
          shard.summary.only?.[start] ?? start
        }. Leave one out.`,
      );
    }
    if (start > reached) gaps.push([reached, start]);
    [reached, last] = [end, shard];
  }
  const [, all] = shardRange({ ...first.summary, shard: null });
  if (reached < all) gaps.push([reached, all]);
  const unfinished = shards.filter(({ summary }) => !summary.complete).map(({ folder }) => folder);
  const faults = [
    ...(gaps.length > 0 ? [`${missing(shards, gaps)} Run them, and give their folders too.`] : []),
    ...(unfinished.length > 0
      ? [`These are incomplete: ${listed(unfinished, MOST_LISTED)}. Finish each with --resume.`]
      : []),
  ];
  if (faults.length > 0) throw new InputError(faults.join(" "));
}

function missing(shards: Shard[], gaps: [number, number][]): string {
  const [{ summary }] = shards;
  const of = summary.shard!.of;
  const ranges = listed(
    gaps.map(([start, end]) =>
      `${summary.only?.[start] ?? start} to ${summary.only?.[end - 1] ?? end - 1}`
    ),
    MOST_LISTED,
  );
  if (shards.some((shard) => shard.summary.shard?.of !== of)) {
    return `Shards are missing, with the runs ${ranges}.`;
  }
  const present = new Set(shards.map((shard) => shard.summary.shard!.index));
  const absent = Array.from({ length: of }, (_, index) => index).filter((index) =>
    !present.has(index)
  );
  return `Missing shards: ${
    listed(absent.map((index) => `${index}/${of}`), MOST_LISTED)
  } (runs ${ranges}).`;
}
