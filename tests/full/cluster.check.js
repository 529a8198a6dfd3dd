import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { SUBMIT, testWithSbatch } from "../support/sbatch.js";
import { ended, read } from "../support/studies.js";
import { inRepo } from "../support/testing.js";

const mock = (folder, name, body) =>
  Deno.writeTextFileSync(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });

/** The options of each job, between ours that are always there. */
const jobs = (text) =>
  [...text.matchAll(/\.log'? ?(.*?) '?--chdir/g)].map(([, own]) => own.replaceAll("'", ""));

testWithSbatch(
  "a throttle holds over all arrays, and max_array_tasks is respected",
  async (run, folder) => {
    mock(
      folder,
      "scontrol",
      "echo 'MaxArraySize = 1001\nSchedulerParameters = bf_continue,max_array_tasks=2'",
    );
    const { out } = await run(
      0,
      "submit p.json --runs 6 --shards 3 --out s --dry-run -- -a %4 -d afterok:9",
    );
    assert.deepEqual(jobs(out), [
      "-d afterok:9 --array=0-1%4",
      "--dependency=afterany:JOB,afterok:9 --array=0%4",
      "--dependency=afterany:JOB:JOB,afterok:9",
    ]);
    const again = await run(0, "submit --resume --out s --dry-run --sbatch=--array=0-99%7");
    assert.match(jobs(again.out)[0], /--array=0-1%7$/);
    assert.match(again.err, /only a %N is kept/);
  },
);

testWithSbatch(
  "a GPU job asks for CPUs, and the merge has options of its own",
  async (run, folder) => {
    mock(folder, "sinfo", "echo 16; echo 3");
    const dry = async (more) => jobs((await run(0, `${SUBMIT} --overwrite --dry-run ${more}`)).out);
    assert.deepEqual(
      await dry("--partition gpu --merge-sbatch=-pcpu -- --tres-per-task=gres/gpu:1"),
      [
        "--cpus-per-task=4 --partition=gpu --tres-per-task=gres/gpu:1 --array=0-1",
        "-pcpu --dependency=afterany:JOB",
      ],
    );
    assert.match(jobs((await run(0, "submit --resume --out s --dry-run")).out)[1], /^-pcpu /);
    assert.match((await dry("--gpus 1 --workers 20"))[0], /^--cpus-per-task=16 /);
    assert.equal((await dry("--gpus 1 -- -c 2"))[0], "--gpus=1 -c 2 --array=0-1");
    assert.equal((await dry("--gpus 0"))[0], "--gpus=0 --array=0-1");
  },
);

testWithSbatch("where a job must have a GPU, the merge asks for one", async (run, folder) => {
  mock(
    folder,
    "sbatch",
    'case $* in *--gpus*) echo "$*" >>log; echo 7;; *) echo QOSMinGRES >&2; exit 1;; esac',
  );
  assert.match(
    (await run(0, `${SUBMIT} --gpus 1`)).err,
    /refused without a GPU, so it asks for one/,
  );
  assert.equal(jobs(read(folder, "log"))[1], "--gpus=1 --dependency=afterany:7");
  const { err } = await run(2, "submit --resume --out s --merge-sbatch=--time=5");
  assert.match(err, /QOSMinGRES\n.*--merge-sbatch/);
});

testWithSbatch(
  "a shard picks the GPU that it was given, or says that it cannot tell",
  async (run, folder) => {
    const env = { CUDA_VISIBLE_DEVICES: "1", PATH: `${folder}:${Deno.env.get("PATH")}` };
    const picked = async (list) => {
      mock(
        folder,
        "nvidia-smi",
        `case $1 in --list-gpus) printf '${list}';; --id=1) echo 00000000:3B:00.0;; esac`,
      );
      const args = ["-c", '. "$0"; echo "$SOFTLAND_GPU/$DRI_PRIME"', inRepo("cli/pick_gpu.sh")];
      return (await ended(
        new Deno.Command("sh", { args, env, stdout: "piped", stderr: "piped" }).spawn(),
      )).out.trim();
    };
    assert.equal(await picked("GPU 0: a\\n"), "confined/");
    assert.equal(await picked("GPU 0: a\\nGPU 1: b\\n"), "/pci-0000_3b_00_0");
    const line = "run p.json --runs 1 --backend gpu --overwrite --out o";
    assert.match((await run(0, line, env)).err, /cannot tell whether .*CUDA_VISIBLE_DEVICES=1/);
    assert.doesNotMatch(
      (await run(0, line, { ...env, SOFTLAND_GPU: "confined" })).err,
      /cannot tell/,
    );
  },
);

if (Deno.build.os === "linux") {
  const limited = (kind) => ["sh", "-c", `ulimit ${kind} && exec "$@"`, "sh"];
  const underLimit = (kind, cwd, program, ...args) => {
    const [shell, ...rest] = [...limited(kind), program, ...args];
    const env = { SLURM_ARRAY_TASK_ID: "0" };
    return ended(
      new Deno.Command(shell, { args: rest, cwd, env, stdout: "piped", stderr: "piped" }).spawn(),
    );
  };

  testWithSbatch("a soft ulimit -v is lifted, and a hard one is named", async (run, folder) => {
    await run(0, SUBMIT, { HOLD: "1" });
    const commands = [["node", inRepo("bin/softland.js"), "--version"], ["sh", "slurm/shard.sh"]];
    for (const command of commands) {
      const hard = await underLimit("-v 16000000", join(folder, "s"), ...command);
      assert.deepEqual([hard.code, /^error: ulimit -v allows 15 GB.*unlimited/.test(hard.err)], [
        1,
        true,
      ], hard.err);
      assert.equal((await underLimit("-S -v 16000000", join(folder, "s"), ...command)).code, 0);
    }
    assert.ok(existsSync(join(folder, "s", "shards", "0", "report.html")));
  });

  testWithSbatch("under a hard ulimit -v, no more workers start than fit", async (_, folder) => {
    const args = "run p.json --runs 300 --backend simd --workers 32 --out o".split(" ");
    const { code, err } = await underLimit(
      `-v ${38 * 2 ** 20}`,
      folder,
      "node",
      inRepo("bin/softland.js"),
      ...args,
    );
    assert.deepEqual([code, /room for only 4 workers/.test(err)], [0, true], err);
  });
}
