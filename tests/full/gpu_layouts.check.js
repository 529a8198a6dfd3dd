// The rest of the matrix of GPU layouts and methods, whose kernels take long to compile.
import { testNanFailsAlone, testSameToTheBit } from "../suites/independence.js";

testSameToTheBit("gpu", "fast", "thread");
testSameToTheBit("gpu", "paper", "thread");
testSameToTheBit("gpu", "paper", "cooperative");
for (const method of ["fast", "paper"]) testNanFailsAlone("gpu", method);
