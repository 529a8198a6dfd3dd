import assert from "node:assert/strict";
import { checked, openDevice } from "../lib/backends/gpu/adapter.ts";
import { describeMemory } from "../lib/backends/kernels/memory.ts";
import { stagesOf } from "../lib/backends/kernels/stages.ts";
import { unroll } from "../lib/backends/kernels/unroll.ts";
import { compileWgsl } from "../lib/backends/simd/compiler.ts";
import { simdSource } from "../lib/backends/simd/program.ts";
import { modelAndJob, WALL } from "./support/models.js";
import { instanceOf } from "./support/vectors.js";

const HEAD = `const SIZE: i32 = 3;
const DERIVED = SIZE + 1;
struct Two { a: f32, b: f32 }
var<private> tally: f32;
fn bump() -> f32 { tally += 1.0; return tally; }
fn first(a: f32, b: f32) -> f32 { return a; }
fn half(x: f32) -> f32 { return x * 0.5; }
`;

const sourceOf = (body, declarations = "") =>
  `${HEAD}${declarations}\nfn run() {\n  var x = work[0];\n  ${body}\n  work[0] = x;\n}`;

/** What the statements make of x, which starts as 1, 2, 3 and 4 in the four lanes. */
function run(body) {
  const { numbers, routines } = instanceOf({
    vectors: 4,
    routines: compileWgsl(sourceOf(body), ["run"]),
  });
  numbers.set([1, 2, 3, 4]);
  routines.run(0);
  return [...numbers.subarray(0, 4)];
}

Deno.test("the SIMD compiler and the unroller take the same loops, for as many turns", () => {
  for (
    const [loop, turns] of Object.entries({
      "for (var i = 0; i < SIZE; i++) { x += 1.0; }": 3,
      "for (var j = 1; j < 5; j++) { x += 1.0; }": 4,
      "for (var i = SIZE; i < SIZE; i++) { x += 1.0; }": 0,
      "for (var i = 0; i < 2; i++) { for (var j = 0; j < SIZE; j++) { x += 1.0; } }": 6,
      "for (var i = 0; i < 2; i++) { // A brace in a comment: }\n x += 1.0; }": 2,
      "// for (var i = 0; i < anything; i++) {\n x += 1.0;": 1,
    })
  ) {
    assert.deepEqual(run(loop), [1, 2, 3, 4].map((x) => x + turns), loop);
    const unrolled = unroll(sourceOf(loop));
    assert.equal(unrolled.split("x += 1.0").length - 1, turns, loop);
    assert.doesNotMatch(unrolled, /for \(/);
  }
});

Deno.test("the SIMD compiler and the unroller refuse the same loops", () => {
  for (
    const head of [
      "let n = repeats(); for (var i = 0; i < n; i++)",
      "let n = repeats(); for(var i = 0; i < n; i++)",
      "let n = repeats(); for (var  j = 0; j < n; j++)",
      "let n = repeats(); for (var i = n; i < SIZE; i++)",
      "let SIZE = repeats(); for (var i = 0; i < SIZE; i++)",
      "for (var i = 0; i < DERIVED; i++)",
      "for (var i = 0; i < SIZE - 1; i++)",
      "for (var i = 0; i < 1e1; i++)",
      "for (var i = 0; i <= SIZE; i++)",
      "for (var i = 0; i < SIZE; i += 2)",
      "for (var i = SIZE; i > 0; i--)",
      "for (var i: i32 = 0; i < SIZE; i++)",
      "for (var i = 0.0; i < x; i += 1.0)",
      "var i = 0; for (i = 0; i < SIZE; i++)",
    ]
  ) {
    const loop = `${head} { x += 1.0; }`;
    assert.throws(() => unroll(sourceOf(loop)), /Cannot unroll/, loop);
    assert.throws(() => run(loop), /Cannot unroll/, loop);
  }
});

Deno.test("each lane takes its own way through branches and loops", () => {
  assert.deepEqual(run("if x < 2.0 { x = 7.0; } else if x > 3.0 { x = -x; } else { x *= 2.0; }"), [
    7,
    4,
    6,
    -4,
  ]);
  assert.deepEqual(run("let end = x; for (var n = 0.0; n < end; n += 1.0) { x += n; }"), [
    1,
    3,
    6,
    10,
  ]);
  assert.deepEqual(run("let old = work[0]; work[0] = 9.0; x = old + work[0];"), [10, 11, 12, 13]);
});

Deno.test("the arguments of a call are worked out from left to right", () => {
  assert.deepEqual(run("x = first(tally, bump());"), [0, 0, 0, 0]);
});

/** All of these are sound WGSL. */
const REFUSED = {
  "while x < 9.0 { x += 1.0; }": /has no "while"/,
  "loop { x += 1.0; if x > 9.0 { break; } }": /has no "loop"/,
  "switch repeats() { default: { x = 1.0; } }": /has no "switch"/,
  "for (var n = 0; n < 9; n++) { break; }": /has no "break"/,
  "for (var n = 0; n < 9; n++) { continue; }": /has no "continue"/,
  "if x > 2.0 { return; }": /has no "return"/,
  "{ x += 1.0; }": /has no/,
  "for (; x < 9.0;) { x += 1.0; }": /only loops with a counter/,
  "for (var n = 0.0; x < 9.0; x += 1.0) {}": /step of a loop must change "n"/,
  "for (var n = 0.0; bump() < x; n += 1.0) {}": /head of the loop .* side effect/,
  "for (var n = 0.0; n < x; n += bump()) {}": /side effect/,
  "var n = 0; if x > 2.0 { n = 1; }": /only some of the lanes/,
  "var v: array<f32, 3>; x = v[repeats()];": /not a constant in range/,
  "var v: array<f32, 3>; v[i32(x)] = 1.0;": /not a constant in range/,
  "x = work[i32(x)];": /same in all lanes/,
  "let v = array(1.0, 2.0);": /arrays with a type/,
  "let v = vec2f(x, x);": /no type "vec2/,
  "let p = &x;": /has no "&"/,
  "x = f32(3u - u32(x));": /no type "u32"/,
  "x = f32(bitcast<u32>(x));": /no type "u32"/,
  "x = f32(1.5h);": /no type "f16"/,
  "x = f32(x > 2.0);": /has no "float"/,
  "x = x % 2.0;": /has no "%"/,
  "x = sin(x);": /has no "sin"/,
  "x = fma(x, x, x);": /no function "fma"/,
  "x = x * 2;": /joins float and int/,
  "x = select(x, 0, x > 2.0);": /joins float and int/,
  "let one: f32 = 1; x = f32(one / 2);": /make f32 of int/,
  "var one: f32 = 1; x = f32(one / 2);": /make f32 of int/,
  "x = f32(Two(1, 2).a / 2);": /make f32 of int/,
  "x = half(1);": /make f32 of int/,
  "work[1] = 1;": /Cannot store int/,
  "let work = array<f32, 1>(x);": /kept for the memory/,
  "x = tally + bump();": /side effect/,
  "let both = x > 2.0 && bump() > 0.0;": /side effect/,
  "x = Two(tally, bump()).a;": /side effect/,
  "x = max(tally, bump());": /side effect/,
  "tally += bump();": /side effect/,
};

Deno.test("a statement that the SIMD compiler does not take is an error", async (test) => {
  for (const [body, message] of Object.entries(REFUSED)) {
    await test.step(body, () => assert.throws(() => run(body), message));
  }
});

Deno.test("so is a declaration", () => {
  for (
    const [declaration, body, message] of [
      ["var<workgroup> common: f32;", "x = common;", /has no "var<workgroup>"/],
      ["@group(0) @binding(1) var<uniform> gain: f32;", "x = gain;", /has no "var<uniform>"/],
      ["override gain = 2.0;", "x = gain;", /has no "override"/],
      ["fn one() -> f32 { return 1; }", "x = f32(one() / 2);", /make f32 of int/],
    ]
  ) {
    assert.throws(() => compileWgsl(sourceOf(body, declaration), ["run"]), message);
  }
});

Deno.test("the kernels that only `simd` runs are sound WGSL too", async () => {
  const { model } = await modelAndJob(WALL, "fast", 1);
  const source = simdSource(model, describeMemory(model, "cholesky"), [
    ...new Set(stagesOf(model)),
  ]);
  const supplied = `@group(0) @binding(0) var<storage, read_write> work: array<f32>;
    fn any_lane(holds: bool) -> bool { return holds; }
    fn repeats() -> i32 { return 1; }`;
  const device = await openDevice();
  const compile = (code) => checked(device, "compiling", () => device.createShaderModule({ code }));
  await compile(source + supplied);
  await assert.rejects(compile(source), /work/);
  device.destroy();
});
