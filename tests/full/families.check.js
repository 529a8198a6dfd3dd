// FAMILY_SIZE=1000 solves that many of each family, on each back end that `--filter` leaves.
import { testFamilies } from "../suites/families.js";
import { MULTISCALE_FAMILIES } from "../support/multiscale_families.js";

const size = Number(Deno.env.get("FAMILY_SIZE"));

testFamilies("reference", size || 48);
testFamilies("simd", size || 24);
// Every new model takes `gpu` seconds to compile.
testFamilies("gpu", size || 2);

testFamilies("reference", size || 12, MULTISCALE_FAMILIES);
testFamilies("simd", size || 12, MULTISCALE_FAMILIES);
