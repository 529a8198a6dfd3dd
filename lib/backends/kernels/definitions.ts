import { OUTCOME } from "../../methods/scp/backend.ts";
import { PHASE } from "../../methods/scp/fast.ts";
import { LEAST_POWER_ITERATIONS, POWER_SEED } from "../../methods/scp/power.ts";
import { TUNING } from "../../methods/scp/tuning.ts";
import { floatLiteral } from "../../problem/graph/emit_wgsl.ts";
import type { Model } from "../../transcription/model/model.ts";
import { mailLayout, MARK } from "./mailbox.ts";
import type { Memory } from "./memory.ts";
import { constantName } from "./text.ts";

export function integers(values: Record<string, number>, prefix: string = ""): string[] {
  return Object.entries(values).map(([name, value]) =>
    `const ${prefix}${constantName(name)}: i32 = ${value};`
  );
}

/** Declares WGSL constants: numbers as f32, and booleans as bool. */
export function constants(values: object, prefix: string = ""): string[] {
  return Object.entries(values).filter(([, value]) => value !== undefined).map(([name, value]) => {
    const [type, text] = typeof value === "number" ? ["f32", floatLiteral(value)] : ["bool", value];
    return `const ${prefix}${constantName(name)}: ${type} = ${text};`;
  });
}

/** The sizes, settings and array types that the stages name. */
export function modelConstants(model: Model, memory: Memory): string[] {
  const { shape, method, settings } = model;
  const { samples, check, ...tuning } = TUNING;
  const sizes = {
    ...shape,
    intervals: shape.nodes - 1,
    width: memory.types.Node,
    columns: memory.types.Line,
    rows: memory.types.Rows,
    firstSlot: shape.states + shape.bounds,
    stepRows: model.segments[0].functions.stepRange.length,
    constants: model.constants.length,
    quads: memory.quads,
    samples,
    check,
  };
  const ofMethod = { epsilon: 0, ...settings[method] };
  return [
    ...integers(sizes),
    ...integers(mailLayout(model), "MAIL_"),
    ...constants({ ...tuning, ...ofMethod, slots: undefined, hasViolationRow: method === "paper" }),
    ...constants({ hasJumps: model.segments.length > 1 }),
    ...constants(OUTCOME, "OUTCOME_"),
    ...constants(PHASE, "PHASE_"),
    ...constants({ leastPowerIterations: LEAST_POWER_ITERATIONS }),
    ...integers(POWER_SEED, "SEED_"),
    ...constants(MARK, "MARK_"),
    ...Object.entries(memory.types).map(([type, size]) => `alias ${type} = array<f32, ${size}>;`),
  ];
}
