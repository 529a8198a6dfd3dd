/** Refuses a problem whose kernels would be too long to compile, before any time is spent on it. */
import { MOST_CODE_BYTES } from "../../base/vectors/emit_wasm.ts";
import { InputError } from "../../errors.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import type { Functions, Model } from "../../transcription/model/model.ts";

/** The bytes of WebAssembly that an operation takes, since every call is inlined. A test holds them against the compiler. */
const BYTES: Record<string, number> = {
  sin: 220,
  cos: 220,
  exp: 270,
  log: 270,
  tanh: 510,
  atan2: 470,
  pow: 720,
  gather: 130,
  other: 9,
};

/** How often the longest kernel, `linearise`, has each function: for the stages of two Runge-Kutta steps, and of one. */
const COPIES: Partial<Functions<number>> = { rate: 8, jacobian: 4, excessGradient: 1 };

/** An estimate of the bytes that a model's expressions add to its longest kernel. */
export function codeBytes({ segments }: Model): number {
  const bytesOf = (roots: Node[]): number =>
    inOrder(roots).reduce(
      (sum, { op, args }) =>
        args.length === 0
          ? sum
          : sum + (BYTES[typeof op === "string" ? op : op.kind] ?? BYTES.other),
      0,
    );
  return Object.entries(COPIES).reduce((sum, [name, copies]) => {
    const own = segments.map(({ functions }) => functions[name as keyof typeof COPIES]);
    const distinct = new Map(own.map((roots) => [roots.map(({ id }) => id).join(), roots]));
    return distinct.values().reduce((total, roots) => total + copies * bytesOf(roots), sum);
  }, 0);
}

/** The limit holds for every back end, since the `simd` kernels solve the warm starts of all. */
export function refuseTooLong(bytes: number): void {
  if (bytes <= MOST_CODE_BYTES) return;
  throw new InputError(
    `The dynamics and constraints are too long to compile: with their derivatives they are ${
      Math.ceil(100 * bytes / MOST_CODE_BYTES)
    }% of what a kernel can hold. Shorten them, or put a long sum of one or two arguments into a table.`,
  );
}
