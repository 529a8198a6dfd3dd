// Holds the WGSL against the reference. The problems are those of other tests, so that the driver's
// cache has their kernels.
import { testDecisions, testPaperIterations } from "./suites/decisions.js";
import { testStages } from "./suites/stages.js";
import { TIMED_LANDING, TIMED_WALL } from "./support/models.js";

testStages("simd", "landing", "landing");
testStages("simd", "timed landing", TIMED_LANDING);

const FINE_LANDING = { extends: "landing", solver: { nodes: 24 } };
testStages("simd", "fine landing", FINE_LANDING);
testDecisions("simd", "fine landing", FINE_LANDING, {}, ["momentum", "restoring", "converged"]);

const WEAK = { ...TIMED_WALL, constraints: { ...TIMED_WALL.constraints, force: "abs(u) <= 1" } };

for (const where of ["simd", "rowwise", "cooperative", "thread"]) {
  testStages(where, "timed wall", TIMED_WALL);
  testDecisions(where, "timed wall", TIMED_WALL, { maxIterations: 500 }, [
    "momentum",
    "restoring",
    "converged",
  ]);
  testDecisions(where, "timed wall", TIMED_WALL, { maxIterations: 14, inner: 4 }, [
    "halving",
    "momentum",
    "iterationLimit",
  ]);
}
for (const where of ["simd", "cooperative"]) {
  testDecisions(where, "landing", "landing", {}, ["momentum", "restoring", "converged"]);
  testPaperIterations(where, "timed wall", TIMED_WALL);
}
testDecisions("simd", "too weak a force", WEAK, {}, ["infeasible"]);
