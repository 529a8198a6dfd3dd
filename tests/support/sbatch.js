import { readdirSync } from "node:fs";
import { join } from "node:path";
import { read, SMALL, softland } from "./studies.js";
import { testWithFiles } from "./testing.js";

/** Logs its arguments and runs the job at once, but for the shard SKIP, and not at all with HOLD. */
const SBATCH = `#!/bin/sh
echo "$*" >> sbatch.log
tasks=0
for word; do
  case $word in
    --partition=bad) echo "invalid partition" >&2; exit 1;;
    --array=*) tasks=$(echo "\${word#*=}" | tr ,- '  ');;
    --chdir=*) cd "\${word#*=}";;
    *.sh) script=$word;;
  esac
done
for task in $tasks; do
  [ -n "$HOLD" ] || [ "$task" = "$SKIP" ] || SLURM_ARRAY_TASK_ID=$task sh "$script" >&2
done
echo 1
`;

export const SUBMIT = "submit p.json --runs 6 --shards 2 --seed 4 --set solver.nodes=7 --out s";

/** The body gets a function that runs a command line with the mock of sbatch. */
export function testWithSbatch(name, body) {
  if (Deno.build.os === "windows") return;
  testWithFiles(name, (folder) => {
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
    Deno.writeTextFileSync(join(folder, "sbatch"), SBATCH, { mode: 0o755 });
    const PATH = `${folder}:${Deno.env.get("PATH")}`;
    return body(
      (status, line, env) => softland(folder, status, line.split(" "), { PATH, ...env }),
      folder,
    );
  });
}

export const contents = (folder) =>
  readdirSync(folder, { recursive: true }).sort().map((name) => join(folder, name))
    .map((path) => [path, Deno.statSync(path).isFile && read(path)]);
