// The landing's kernels in every GPU layout, which take a minute to compile.
import { testDecisions, testPaperIterations } from "../suites/decisions.js";
import { testStages } from "../suites/stages.js";
import { TIMED_WALL } from "../support/models.js";

for (const where of ["thread", "cooperative", "rowwise"]) testStages(where, "landing", "landing");
testDecisions("thread", "landing", "landing", {}, ["momentum", "restoring", "converged"]);
testPaperIterations("thread", "timed wall", TIMED_WALL);

// Several of these trajectories share a rowwise workgroup, and their Jacobians are kept.
const SHORT_WALL = { ...TIMED_WALL, time: { step: [0.08, 0.15] }, solver: { nodes: 10 } };
testDecisions("rowwise", "short wall", SHORT_WALL, { maxIterations: 500 }, [
  "momentum",
  "restoring",
  "converged",
]);
testPaperIterations("rowwise", "short wall", {
  ...SHORT_WALL,
  solver: { nodes: 10, paper: { inner_relative_tolerance: 1e-5 } },
});
