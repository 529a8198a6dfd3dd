import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { InputError } from "../../mod.ts";

export const BACKENDS = ["reference", "simd", "gpu"];

/** Those that open at once. Every new model takes `gpu` seconds to compile, so tests/full has most of its tests. */
export const CPU_BACKENDS = ["reference", "simd"];

export const HAS_PERMISSIONS = ["read", "write", "run", "env"]
  .every((name) => Deno.permissions.querySync({ name }).state === "granted");

/** A path in the checkout. */
export function inRepo(path) {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** A test that reads files or starts programs. It gets a folder of its own. */
export function testWithFiles(name, body) {
  Deno.test({
    name: HAS_PERMISSIONS ? name : `${name} (left out for lack of permissions: use deno task test)`,
    ignore: !HAS_PERMISSIONS,
    async fn() {
      // A space and accents, so that every such test also tries them.
      const folder = await Deno.makeTempDir({ prefix: "softland été " });
      try {
        await body(folder);
      } finally {
        await Deno.remove(folder, { recursive: true });
      }
    },
  });
}

export function assertNear(found, expected, tolerance, what = "value") {
  const [a, b] = [found, expected].map((value) => typeof value === "number" ? [value] : [...value]);
  assert.equal(a.length, b.length, `${what}: the lengths differ`);
  a.forEach((value, i) =>
    assert.ok(
      Math.abs(value - b[i]) <= tolerance,
      `${what}[${i}] is ${value}, and not within ${tolerance} of ${b[i]}`,
    )
  );
}

export function assertConverged(results) {
  assert.ok(results.length > 0);
  const failed = results.filter(({ status }) => status !== "converged");
  assert.deepEqual(
    failed.map(({ run, status, worstConstraint }) => `${run}: ${status} at ${worstConstraint}`),
    [],
  );
}

export async function assertRefused(work, pattern) {
  await assert.rejects(async () => await work(), (error) => {
    assert.ok(error instanceof InputError, `not an InputError: ${error.stack}`);
    assert.match(error.message, pattern);
    return true;
  });
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
