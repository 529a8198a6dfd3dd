import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { WALL } from "../support/models.js";
import { keepsNan, onGpu } from "../support/emitters.js";
import { assertConverged } from "../support/testing.js";

const WORKGROUP_SIZES = { thread: [1, 7, 64], cooperative: [8, 30, 256], rowwise: [64, 128, 256] };

export function testSameToTheBit(backend, method, layout, nodes = 8) {
  const sizes = WORKGROUP_SIZES[layout];
  Deno.test(`${backend} ${layout ?? ""} ${method}, ${nodes} nodes: a case is the same to the bit, alone or in any batch and workgroup`, async () => {
    const solve = (i, more) =>
      solveBatch({ ...WALL, solver: { nodes } }, {
        backend,
        layout,
        method,
        workgroupSize: sizes?.[i],
        workers: i + 1,
        ...more,
      });
    const [many, few, alone] = [
      await solve(2, { runs: 37 }),
      await solve(1, { runs: 9 }),
      await solve(0, { only: [5] }),
    ];
    assert.ok(many.filter(({ status }) => status === "converged").length > 18);
    assert.ok(new Set(many.map(({ cost }) => cost)).size > 18);
    assert.deepEqual(few, many.slice(0, 9));
    assert.deepEqual(alone, [many[5]]);
  });
}

export function testNanFailsAlone(backend, method) {
  Deno.test(`${backend} ${method}: a NaN in one case fails that case alone`, async () => {
    const cases = [[7, 4, 1], [8, NaN, 1], [6, 5, 2]].map((r_init) => ({ r_init }));
    const [first, spoiled, last] = await solveBatch("landing", { backend, method, cases });
    const clean = await solveBatch("landing", {
      backend,
      method,
      cases: cases.with(1, cases[0]),
    });
    // The flight check finds the NaN, also if a GPU's compiler has assumed that there is none.
    if (backend === "gpu" && !await keepsNan(onGpu)) assert.notEqual(spoiled.status, "converged");
    else assert.equal(spoiled.status, "numerical_error");
    assertConverged(clean);
    assert.deepEqual([first, last], [clean[0], clean[2]]);
  });
}
