// The rest of the matrix of GPU layouts and methods, whose kernels take long to compile.
import { testNanFailsAlone, testSameToTheBit } from "../suites/independence.js";
import { testStages } from "../suites/stages.js";
import { TIMED_LANDING } from "../support/models.js";

testSameToTheBit("gpu", "fast", "thread");
testSameToTheBit("gpu", "paper", "thread");
testSameToTheBit("gpu", "paper", "cooperative");
testSameToTheBit("gpu", "fast", "rowwise");
for (const method of ["fast", "paper"]) testNanFailsAlone("gpu", method);

// With these nodes a member has several rows and columns, and most of them are staged, as are some
// vectors of the nodes.
testStages("rowwise", "fine timed landing", {
  ...TIMED_LANDING,
  time: { step: [0.08, 0.17], max: 6 },
  solver: { nodes: 34 },
});
