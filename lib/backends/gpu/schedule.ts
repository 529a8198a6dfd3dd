import { TUNING } from "../../methods/scp/tuning.ts";
import type { GpuProgram, Kernel } from "./program.ts";

/** One dispatch: see the struct of the same name in kernels/layouts/device.wgsl. */
export interface Dispatch {
  kernel: Kernel;
  first: number;
  span: number;
  /** Rows of invocations, one for each span. */
  rows: number;
  repeats: number;
}

/** The most loop iterations of one invocation. After 65,535, lavapipe silently ends its loops. */
const MOST_TURNS = 50_000;

/**
 * The floats that one invocation may go through in a dispatch. That is about a tenth of a second
 * for the slowest invocation that we expect, far from the seconds after which a system resets a GPU.
 */
const MOST_FLOATS = 4e6;

/** The dispatches of one round, each short enough for any adapter. */
export function scheduleRound(
  program: GpuProgram,
  steps: number,
  innerIterations: number,
): Dispatch[] {
  const { nodes } = program;
  return program.kernels.flatMap((kernel): Dispatch[] => {
    const whole = { kernel, first: 0, span: nodes, rows: 1, repeats: 0 };
    if (kernel.kind === "case") return [whole];
    const turns = turnsAtNode(program, kernel, steps);
    const floats = 4 * program.quads / nodes * (kernel.kind === "loop" ? 1 : 4 * steps);
    const visits = Math.max(1, Math.floor(Math.min(MOST_TURNS / turns, MOST_FLOATS / floats)));
    if (kernel.kind !== "loop") {
      if (!kernel.isSerial) return [{ ...whole, span: 1, rows: nodes }];
      return pieces(nodes, visits).map(([first, span]) => ({ ...whole, first, span }));
    }
    const repeats = kernel.isSerial ? Math.max(1, Math.floor(visits / (nodes + 1))) : visits;
    return pieces(kernel.iterations ?? innerIterations, repeats).map(([, repeats]) => ({
      ...whole,
      repeats,
    }));
  });
}

/** A bound on the iterations of rolled loops at one node. A loop's last test counts as an iteration. */
function turnsAtNode(program: GpuProgram, { name }: Kernel, steps: number): number {
  const { states, rows, slots, isUnrolled } = program;
  const scan = TUNING.samples + 2;
  switch (name) {
    case "shoot":
      return (steps + slots + 2) * (scan + 1);
    case "linearise":
      return (2 * slots + 1) * (3 * scan + 1) + (steps + 1) * (steps + rows + 4) + 3 * (rows + 1);
    case "prepare":
    case "factor":
      return 2 * (states + 1) * (isUnrolled ? 1 : rows + 2) + 2;
    default:
      return 12 + (isUnrolled ? 0 : 3 * (rows + 1)) + substitutionTurns(program);
  }
}

/** The same for an iteration's substitutions with the Cholesky factor, which a team does not share out by nodes. */
function substitutionTurns({ method, layout, nodes, states }: GpuProgram): number {
  if (method !== "fast") return 0;
  const atNode = 4 * (states + 2);
  return { thread: atNode, cooperative: nodes * atNode, rowwise: 4 * nodes }[layout];
}

function pieces(count: number, most: number): [first: number, size: number][] {
  return Array.from(
    { length: Math.ceil(count / most) },
    (_, i) => [i * most, Math.min(most, count - i * most)],
  );
}
