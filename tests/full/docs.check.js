import { follow, testExamples } from "../suites/examples.js";
import { read } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

testExamples("tutorial");
testExamples("problem_file");
testExamples("expressions");
testExamples("phases");
testExamples("studies");
testExamples("library");
testExamples("closed_loop");
testExamples("questions");

testWithFiles("the examples in the library's comments run", async (folder) => {
  const files = [
    "lib/study/api/problem.ts",
    "lib/study/api/solve_batch.ts",
    "lib/study/api/open_solver.ts",
    "lib/study/api/run_study.ts",
    "lib/study/api/estimate_risk.ts",
    "lib/study/api/find_worst.ts",
    "bench/benchmark.ts",
  ];
  await follow(files.map((file) => read(inRepo(file)).replace(/^ \* ?/gm, "")).join(""), folder);
});
