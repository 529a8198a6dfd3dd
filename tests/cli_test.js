import assert from "node:assert/strict";
import { join } from "node:path";
import { mergeJobOptions } from "../cli/sbatch_options.ts";
import { arraysOf } from "../cli/slurm.ts";
import { assertSameStudy, SMALL, softland, summaryIn } from "./support/studies.js";
import { inRepo, testWithFiles } from "./support/testing.js";

const writeProblem = (folder, changes = {}) =>
  Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify({ ...SMALL, ...changes }));

testWithFiles("every command has help with an example, and there is a version", async (folder) => {
  for (const command of ["run", "bench", "report", "submit", "merge", "devices"]) {
    assert.match(
      (await softland(folder, 0, [command, "--help"])).out,
      new RegExp(`Examples?:\n  softland ${command}`),
    );
  }
  assert.match((await softland(folder, 0, ["--version"])).out, /^softland \d+\.\d+\.\d+\n$/);
  assert.match(
    (await softland(folder, 0, ["devices"])).out,
    /Kind: (hardware|software)[^]*auto picks: (gpu|simd)/,
  );
});

testWithFiles("a mistake exits 2, names what is wrong, and leaves no folder", async (folder) => {
  Deno.writeTextFileSync(join(folder, "bad.yaml"), "extends: landing\nminimize: m_wte - m\n");
  Deno.writeTextFileSync(join(folder, "t.csv"), "m_wet\n2\n");
  for (
    const [line, message] of Object.entries({
      "rnu": /Unknown command "rnu"\. Did you mean "run"/,
      "run --run 5": /no flag --run\. Did you mean "--runs"/,
      "run --runs": /--runs needs a value/,
      "run --runs 0": /--runs cannot be "0"\. Give a whole number from 1/,
      "run --runs 1e9": /--runs cannot be "1000000000"/,
      "run --seed 1.5": /--seed cannot be "1\.5"/,
      "run --runs 2 --runs 3": /--runs is given twice/,
      "run --backend gup": /--backend cannot be "gup"\. .*gpu/,
      "run --shard 2/2": /--shard cannot be "2\/2"\. .*count from 0/,
      "run --only 9 --runs 5": /--only 9: the study's runs are 0 to 4/,
      "run --set m_wet": /Write NAME=VALUE/,
      "run --set m_wet=null": /--set m_wet: a parameter cannot be null/,
      "run --set m_wet=2 --set m_wet=3": /--set m_wet is given twice/,
      "run --set m_wet=1/0": /--set m_wet: .*not a finite number/,
      "run --trajectories=no": /--trajectories takes no value/,
      "run --workgroup-size 100000": /--workgroup-size cannot be/,
      "run --backend gpu --layout cooperative --workgroup-size 4":
        /does not fit a cooperative workgroup/,
      "run --resume": /Name it with --out/,
      "run --resume --out typo": /nothing to resume in typo.*Check the path/,
      "run --resume --out typo --backend simd": /nothing to resume in typo/,
      "run --out t.csv": /Cannot use t\.csv as a result folder/,
      "run a b": /Unexpected argument "b"/,
      "run none.yaml": /Cannot read none\.yaml: no such file/,
      "run bad.yaml": /bad\.yaml:2: minimize: Unknown name "m_wte"/,
      "run --cases t.csv --runs 7": /--cases has 1 rows/,
      "run --cases t.csv --set m_wet=2": /m_wet is given by --set and by a column/,
      "bench --batch-sizes 1,,4": /--batch-sizes cannot be ""/,
      "bench --baseline t.csv": /t\.csv is not JSON/,
      "report .": /not a result folder/,
      "merge": /merge needs the shards' folders/,
      "submit": /--shards N/,
    })
  ) {
    assert.match((await softland(folder, 2, line.split(" "))).err, message);
    assert.deepEqual([...Deno.readDirSync(folder)].map(({ name }) => name).sort(), [
      "bad.yaml",
      "t.csv",
    ], line);
  }
});

testWithFiles("under deno task, paths are relative to where the user stands", async (folder) => {
  writeProblem(folder);
  const args = [
    "task",
    "--config",
    inRepo("deno.json"),
    "softland",
    "run",
    "p.json",
    "--runs",
    "2",
    "--out",
    "here",
  ];
  const { INIT_CWD: _, ...env } = Deno.env.toObject();
  assert.ok(
    (await new Deno.Command(Deno.execPath(), { args, cwd: folder, env, clearEnv: true }).output())
      .success,
  );
  assert.equal(summaryIn(folder, "here").runs, 2);
});

testWithFiles(
  "failed cases exit 0 and are named, and a missed requirement exits 1",
  async (folder) => {
    writeProblem(folder, {
      requirements: { quick: { holds: "final_time <= 2.5", probability: 0.9 } },
    });
    const missed = await softland(folder, 1, ["run", "p.json", "--runs", "64"]);
    assert.match(missed.out, /\d+ infeasible at reach: run \d+[^]*Requirement quick is MISSED/);
    await softland(folder, 0, [
      "run",
      "p.json",
      "--runs",
      "64",
      "--set",
      "requirements.quick.probability=0.3",
    ]);
    await softland(folder, 0, ["run", "p.json", "--runs", "64", "--shard", "0/2"]);
  },
);

testWithFiles(
  "--only shows the iterations of a case and the likely cause of its failure",
  async (folder) => {
    const { out } = await softland(folder, 0, ["run", "--only", "300", "--set", "m_dry=1.8"]);
    assert.match(
      out,
      /Run 300 \(r_init\[0\] = .*: infeasible\n.*Attempt 1[^]*iteration +inner +cost[^]*Likely cause: .*dry_mass/,
    );
  },
);

testWithFiles(
  "--resume starts afresh if it is told the study, but not over results",
  async (folder) => {
    const args = ["run", "--resume", "--out", "a"];
    assert.match((await softland(folder, 0, [...args, "--runs", "1"])).err, /starts afresh/);
    Deno.removeSync(join(folder, "a", "summary.json"));
    assert.match((await softland(folder, 2, args)).err, /no summary\.json\. Put that back/);
    assert.doesNotMatch((await softland(folder, 2, ["run", "--out", "a"])).err, /--resume/);
  },
);

testWithFiles(
  "a state that is too fast for the grid is told the nodes that solve it",
  async (folder) => {
    const problem = {
      time: { final: 60 },
      states: { x: { initial: 0, final: 1000 }, v: { initial: 0, final: 0 }, a: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "v", v: "a", a: "(u - a) / 0.02" },
      minimize: "integral(u^2)",
      solver: { nodes: 16 },
    };
    Deno.writeTextFileSync(join(folder, "lag.json"), JSON.stringify(problem));
    const args = ["run", "lag.json", "--backend", "simd", "--only", "0"];
    const [, nodes] = (await softland(folder, 0, args)).out.match(/Raise solver\.nodes to (\d+)/);
    const { out } = await softland(folder, 0, [...args, "--set", `solver.nodes=${nodes}`]);
    assert.match(out, /Converged: 1 of 1/);
  },
);

if (Deno.build.os !== "windows") {
  testWithFiles(
    "the job scripts give a single run's results, whatever text is in them",
    async (folder) => {
      writeProblem(folder);
      const out = "it's $(touch hacked) %j",
        flags = [
          "p.json",
          "--runs",
          "7",
          "--backend",
          "reference",
          "--set",
          "constraints.`touch hacked`'\n$HOME=x<=5",
        ];
      const printed = await softland(folder, 0, [
        "submit",
        ...flags,
        "--shards",
        "3",
        "--out",
        out,
        "--dry-run",
        "--gpus",
        "1",
        "--",
        "--mem=1G",
      ]);
      assert.match(
        printed.out,
        /--gpus=1 --mem=1G --array=0-2 .*\nsbatch .*\.log' --mem=1G --dependency=afterany:/,
      );
      const job = async (script, task) => {
        const options = {
          args: [`slurm/${script}`, "0"],
          cwd: join(folder, out),
          env: { SLURM_ARRAY_TASK_ID: `${task}` },
        };
        return (await new Deno.Command("sh", options).output()).code;
      };
      assert.deepEqual(
        [await job("shard.sh", 0), await job("shard.sh", 2), await job("merge.sh")],
        [0, 0, 2],
      );
      assert.match(
        (await softland(folder, 0, ["submit", "--resume", "--out", out, "--dry-run"])).out,
        /--mem=1G --array=1 /,
      );
      assert.deepEqual([await job("shard.sh", 1), await job("merge.sh")], [0, 0]);
      await softland(folder, 0, ["run", ...flags, "--out", "whole"]);
      assertSameStudy(join(folder, out), join(folder, "whole"));
      assert.throws(() => Deno.statSync(join(folder, out, "hacked")), Deno.errors.NotFound);
    },
  );
}

Deno.test("shards are split into arrays that stay below MaxArraySize", () => {
  assert.deepEqual(arraysOf([0, 1, 2, 4, 5, 9, 10], 5), [{ offset: 0, tasks: "0-2,4" }, {
    offset: 5,
    tasks: "0,4",
  }, { offset: 10, tasks: "0" }]);
  assert.deepEqual(
    mergeJobOptions(
      ["-p", "big", "-G", "2", "--gres=gpu:1", "--mem-per-gpu", "4G", "--time=5"],
      [],
    ),
    ["-p", "big", "--time=5"],
  );
});
