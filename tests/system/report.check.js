import assert from "node:assert/strict";
import { join } from "node:path";
import { rewriteReport } from "../../lib/study/api/conclude.ts";
import { compareStudies, runBenchmark, runStudy } from "../../mod.ts";
import { ended, read, SMALL, summaryIn } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

/** Checks what holds for every report, and returns what Chromium shows. */
async function inspect(folder) {
  const args = [inRepo("tests/system/inspect_page.js"), join(folder, "report.html")];
  const { code, out, err } = await ended(
    new Deno.Command("node", { args, stdout: "piped", stderr: "piped" }).spawn(),
  );
  assert.equal(code, 0, err);
  const page = JSON.parse(out);
  assert.deepEqual([page.events, page.active, page.overflow, page.cut], [[], 0, 0, [0, 0]]);
  assert.ok(page.verdictEnd < 700, "the verdict is on the first screen");
  for (const { caption, width, marks, hasNaN } of page.figures) {
    assert.ok(width > 250 && marks > 0 && !hasNaN, caption);
  }
  return { ...page, captions: page.figures.map(({ caption }) => caption).join("\n") };
}

testWithFiles(
  "the landing's report shows every figure, and stays under 5 MB at 100,000 runs",
  async (out) => {
    await runStudy("landing", { out, runs: 200 });
    const page = await inspect(out);
    assert.match(page.verdict, /^Converged: 200 of 200[^]*fuel: mean 0\.4/);
    for (
      const caption of [
        /in space/,
        /fuel against the baseline/,
        /^SCP iterations$/m,
        /^m$/m,
        /^tilt$/m,
        /^r_init\[2\]: rank/m,
      ]
    ) {
      assert.match(page.captions, caption);
    }
    // The same rows again and again, some of them as failures, make as large a page as solving would.
    const [head, ...rows] = read(out, "runs.csv").trim().split("\n");
    const many = Array.from(
      { length: 100_000 },
      (_, run) =>
        rows[run % 200].replace(/^\d+/, run).replace(
          "converged",
          run % 50 === 49 ? "infeasible" : "converged",
        ),
    );
    Deno.writeTextFileSync(join(out, "runs.csv"), [head, ...many, ""].join("\n"));
    Deno.writeTextFileSync(
      join(out, "summary.json"),
      JSON.stringify({ ...summaryIn(out), total_runs: 100_000, runs: 100_000 }),
    );
    assert.ok(Deno.statSync(await rewriteReport(out)).size < 5e6);
    const large = await inspect(out);
    assert.match(large.verdict, /98000 of 100000/);
    assert.match(large.captions, /r_init\[\d\] against r_init\[\d\]/);
  },
);

testWithFiles("a benchmark's report has the solve times", async (out) => {
  await runBenchmark(SMALL, { out, methods: ["fast"], batchSizes: [1, 16], workgroupSizes: [12] });
  assert.match((await inspect(out)).captions, /log-log[^]*semi-log/);
});

testWithFiles(
  "it suits one run, and a study in which nothing converges, and shows users' text as text",
  async (folder) => {
    const name = '</title><img src=x onerror="alert(1)">';
    await runStudy({ extends: "brachistochrone", name }, { out: join(folder, "one") });
    assert.equal((await inspect(join(folder, "one"))).title, name);
    await runStudy({ ...SMALL, constraints: { [name]: "x <= 0.1" } }, {
      out: join(folder, "none"),
      runs: 9,
    });
    const page = await inspect(join(folder, "none"));
    assert.ok(page.verdict.includes("0 of 9") && page.captions.includes(name));
  },
);

testWithFiles(
  "a guided study leads with its requirements, and its other pages are whole",
  async (folder) => {
    const [study, swept, only, compared] = ["study", "swept", "only", "compared"].map((name) =>
      join(folder, name)
    );
    const common = { set: { "solver.audit": 0 } };
    await runStudy("mars_touchdown_guided", { ...common, runs: 100, out: study });
    const page = await inspect(study);
    assert.match(page.verdict, /^requirement\s+verdict[^]*on_pad\s+not shown/);
    assert.match(page.captions, /r\[1\] against r\[0\], from above[^]*Distribution of tilt_deg/);
    await runStudy("mars_touchdown_guided", {
      ...common,
      runs: 4,
      sweep: "k_T=-0.02,0.02",
      out: swept,
    });
    assert.match((await inspect(swept)).captions, /ended, at k_T = -0.02[^]*ended, at k_T = 0.02/);
    await runStudy("mars_touchdown_guided", { ...common, only: [3], out: only });
    assert.match((await inspect(only)).captions, /^r\[2\] \(m\)$[^]*^Margin of /m);
    await compareStudies(study, swept, { out: compared });
    assert.match((await inspect(compared)).verdict, /do not share their samples/);
  },
);
