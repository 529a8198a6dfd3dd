// The landing's kernels in both GPU layouts, which take a minute to compile.
import { testDecisions, testPaperIterations } from "../suites/decisions.js";
import { testStages } from "../suites/stages.js";
import { TIMED_WALL } from "../support/models.js";

for (const where of ["thread", "cooperative"]) testStages(where, "landing", "landing");
testDecisions("thread", "landing", "landing", {}, ["momentum", "restoring", "converged"]);
testPaperIterations("thread", "timed wall", TIMED_WALL);
