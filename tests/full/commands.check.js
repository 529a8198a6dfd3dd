import assert from "node:assert/strict";
import { join } from "node:path";
import { assertSameStudy, columnsIn, softland, writeProblem } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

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

testWithFiles("a run that is a little short of fuel is told so", async (folder) => {
  const study = ["run", inRepo("tests/problems/short_of_fuel.yaml"), "--runs", "2000"];
  const causes = { 32: /Likely cause: .*"dry" is most at fault/, 420: /on the edge.*keep "dry"/ };
  for (const [run, cause] of Object.entries(causes)) {
    const { out } = await softland(folder, 0, [...study, "--only", run, "--out", run]);
    assert.match(out, cause);
  }
});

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
  "a state that is too fast for the grid is solved on the nodes that were given",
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
    const { out } = await softland(folder, 0, [...args, "--out", "lag"]);
    assert.ok(
      Math.abs(columnsIn(folder, "lag", "runs.csv").cost[0] / (12e6 / 60 ** 3) - 1) < 0.005,
    );
    assert.match(out, /Converged: 1 of 1/);
  },
);

if (Deno.build.os !== "windows") {
  testWithFiles(
    "the job scripts give a single run's results, whatever text is in them",
    async (folder) => {
      writeProblem(folder);
      const out = "it's $(touch hacked) %j";
      const flags = [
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
