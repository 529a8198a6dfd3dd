// Guided flights against an independent simulation. PYTHON names an interpreter that has SciPy.
import assert from "node:assert/strict";
import { join } from "node:path";
import { columnsIn, ended, softland } from "../support/studies.js";
import { assertNear, inRepo, testWithFiles } from "../support/testing.js";

const TOLERANCES = { r: 1e-3, v: 1e-3, q: 1e-5, w: 1e-4, m: 1e-4, T: 0.5, d: 1e-4 };

testWithFiles(
  "guided Mars landings agree with SciPy, given their plans and gains",
  async (folder) => {
    await softland(folder, 0, [
      "run",
      "mars_touchdown_guided",
      "--only=1,2,3",
      "--set=solver.audit=0",
      "--out=o",
    ]);
    const options = {
      args: [inRepo("bench/peers/guided_flight.py"), join(folder, "o")],
      stdout: "piped",
      stderr: "piped",
    };
    const { code, out, err } = await ended(
      new Deno.Command(Deno.env.get("PYTHON") ?? "python3", options).spawn(),
    );
    assert.equal(code, 0, err);
    const signals = columnsIn(folder, "o", "signals.csv");
    const ends = Object.entries(JSON.parse(out));
    assert.equal(ends.length, 3);
    for (const [run, { t, ...states }] of ends) {
      const row = signals.t.findIndex((time, i) => +time === t && signals.run[i] === run);
      assert.ok(
        states["r[2]"] < 1 && +signals.plan[row] >= 5,
        `run ${run} was not flown to its end`,
      );
      for (const [name, value] of Object.entries(states)) {
        assertNear(+signals[name][row], value, TOLERANCES[name[0]], `${name} in run ${run}`);
      }
    }
  },
);
