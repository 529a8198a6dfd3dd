import assert from "node:assert/strict";
import { floatLiteral } from "../lib/problem/graph/emit_wgsl.ts";

Deno.test("a WGSL literal of any size is a float, and reads back as the same f32", () => {
  for (let exponent = -30; exponent <= 37; exponent++) {
    for (const digits of [1, -1, 1.2, 1.1203364311, -9.99999999, Math.PI]) {
      const value = digits * 10 ** exponent;
      const text = floatLiteral(value).replace(/[()]/g, "");
      assert.match(text, /[.e]/);
      assert.equal(Math.fround(Number(text)), Math.fround(value), text);
    }
  }
  assert.equal(floatLiteral(0), "0.0");
});
