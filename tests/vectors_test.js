import assert from "node:assert/strict";
import { kernelsOf } from "../lib/backends/simd/program.ts";
import { uniform } from "../lib/base/numbers/random.ts";
import { some } from "../lib/base/vectors/arithmetic.ts";
import { Elementary } from "../lib/base/vectors/elementary.ts";
import { emitC } from "../lib/base/vectors/emit_c.ts";
import { wasmCode } from "../lib/base/vectors/source.ts";
import { modelAndJob, WALL } from "./support/models.js";
import { EDGES, evaluate, flag, programOf } from "./support/vectors.js";

Deno.test("the elementary functions in f64 agree with Math's, or say that they do not cover an argument", () => {
  const names = ["sin", "cos", "exp", "log", "tanh", "atan2", "pow"];
  for (const name of names) {
    const program = programOf(64, (x, y, _z, builder) => {
      const doubts = [];
      const result = new Elementary(builder, (lanes) => doubts.push(builder.settle(lanes)))[name](
        x,
        y,
      );
      return [result, flag(some(...doubts))];
    });
    const draw = (n, i) => (2 * uniform(n, i) - 1) * 10 ** (5 * uniform(n, i, 1) - 3);
    const usual = Array.from(
      { length: 4000 },
      (_, n) => [/log|pow/.test(name) ? Math.abs(draw(n, 0)) : draw(n, 0), draw(n, 1) / 4],
    );
    const pairs = [...usual, ...EDGES.flatMap((x) => [...EDGES, 2, 3].map((y) => [x, y]))];
    evaluate(wasmCode(program), pairs).forEach(([found, isInDoubt], n) => {
      const right = Math[name](...pairs[n].slice(0, Math[name].length));
      if (n < usual.length) assert.equal(isInDoubt, 0);
      if (isInDoubt || Object.is(found, right)) return;
      const roundings = name === "pow" ? 8 + 2 * Math.abs(Math.log(Math.abs(right)) || 0) : 8;
      const allowed = roundings * 2 ** -53 * Math.abs(right) + 1e-307;
      assert.ok(
        found === right || Math.abs(found - right) <= allowed,
        `${name}(${pairs[n]}) = ${found}, not ${right}`,
      );
    });
  }
});

Deno.test("only generated names and numbers reach the C source", async () => {
  const name = "zebra";
  const { model } = await modelAndJob({
    ...WALL,
    name,
    parameters: { ...WALL.parameters, [name]: 1 },
    outputs: { zebra_out: name },
  }, "fast");
  const kernels = kernelsOf(model);
  const source = emitC({ ...kernels, routines: kernels.build() });
  const words = new Set(source.slice(source.indexOf("void routine0")).match(/\b[A-Za-z_]\w*/g));
  const known =
    /^(v\d+|routine\d+|[A-Z_]+|void|int|long|const|real|floats|ints|bools|memory|argument|work|tables|if|else|for|break|__builtin_(inf|nan))$/;
  assert.deepEqual([...words].filter((word) => !known.test(word)), []);
  assert.doesNotMatch(source, /zebra/);
});
