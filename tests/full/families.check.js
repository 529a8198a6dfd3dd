// FAMILY_SIZE=1000 solves that many of each family, on each back end that `--filter` leaves.
import { testFamilies } from "../suites/families.js";

const size = Number(Deno.env.get("FAMILY_SIZE"));

testFamilies("reference", size || 48);
testFamilies("simd", size || 24);
// Every new model takes `gpu` seconds to compile.
testFamilies("gpu", size || 2);
