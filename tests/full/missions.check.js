import { testGuesses, testMissions } from "../suites/missions.js";

testMissions({ backend: "simd", runs: 8 });
testGuesses({ backend: "simd" });
for (const layout of ["thread", "cooperative"]) testMissions({ backend: "gpu", layout, runs: 3 });
