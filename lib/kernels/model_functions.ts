/** A model's functions in WGSL. Those that differ between segments take the interval or node k, and branch on it. */
import { emitWgsl } from "../graph/emit_wgsl.ts";
import type { Functions, Holds, Model, Segment } from "../transcription/model.ts";
import { tableStarts } from "./tables.ts";
import { block, wgslFunction } from "./text.ts";

/** Not with `&&`, which is a branch: SwiftShader takes minutes and gigabytes to compile many. */
const all = (...tests: string[]): string => `(${tests.map((test) => `(${test})`).join(" & ")})`;
const any = (tests: string[]): string => tests.length > 0 ? `(${tests.join(" | ")})` : "false";

const inIntervals = ({ firstNode, lastNode }: Segment): string =>
  all(`k >= ${firstNode}`, `k < ${lastNode}`);
const inNodes = ({ firstNode, lastNode }: Segment): string =>
  all(`k >= ${firstNode}`, `k <= ${lastNode}`);

export function modelFunctions(model: Model): string[] {
  const { segments } = model,
    phases = segments.filter(({ isJump }) => !isJump),
    starts = tableStarts(model);
  type Name = keyof Functions<unknown>;
  const plain = (head: string, result: string, { functions }: Segment, name: Name): string =>
    wgslFunction(`${head} -> ${result}`, emitWgsl(functions[name], result, starts));

  /** Segments with the same expressions share their code. */
  const branching = (
    head: string,
    result: string,
    name: Name,
    own: Segment[],
    test: (segment: Segment) => string,
  ): string[] => {
    const extra = name === "excessGradient" ? ["weight: Excesses"] : [],
      parameters = ["point: Node", ...extra].join(", ");
    const signature = `${head}(k: i32, ${parameters})`, args = parameters.replace(/: \w+/g, "");
    const groups = [
      ...Map.groupBy(own, ({ functions }) => functions[name].map(({ id }) => id).join()).values(),
    ];
    if (groups.length === 1) return [plain(signature, result, own[0], name)];
    return [
      ...groups.map(([first], i) => plain(`${head}_${i}(${parameters})`, result, first, name)),
      wgslFunction(`${signature} -> ${result}`, [
        `var result: ${result};`,
        ...groups.flatMap((group, i) =>
          block(`if ${any(group.map(test))}`, [`result = ${head}_${i}(${args});`])
        ),
        "return result;",
      ]),
    ];
  };

  const ends = phases.flatMap((
    phase,
  ): [Segment, Name, number][] => [[phase, "pinFirst", phase.firstNode], [
    phase,
    "pinLast",
    phase.lastNode,
  ]])
    .filter(([{ functions }, name]) =>
      functions[name].some(({ op, value }, j) => op !== "point" || value !== j)
    );
  return [
    ...branching("rate", "State", "rate", segments, inIntervals),
    ...branching("jacobian", "Jacobian", "jacobian", segments, inIntervals),
    ...branching("excess", "Excesses", "excess", phases, inIntervals),
    ...branching("excess_gradient", "Node", "excessGradient", phases, inIntervals),
    ...branching("project", "Node", "project", phases, inNodes),
    plain("cost(point: Node)", "Cost", segments.at(-1)!, "cost"),
    plain("step_range(point: Node)", "Range", segments[0], "stepRange"),
    ...ends.map(([segment, name, k]) => plain(`pin_${k}(point: Node)`, "Node", segment, name)),
    wgslFunction("pin(k: i32, point: Node) -> Node", [
      "var pinned = point;",
      ...ends.flatMap(([, , k]) => block(`if k == ${k}`, [`pinned = pin_${k}(pinned);`])),
      "return pinned;",
    ]),
    wgslFunction("is_jump(k: i32) -> bool", [
      `return ${any(segments.filter(({ isJump }) => isJump).map(inIntervals))};`,
    ]),
    isSampled(phases),
  ];
}

/** The twin of `isSampled` in lib/solver/shoot.ts. `sampled` is a constant wherever it is called. */
function isSampled(phases: Segment[]): string {
  const where = (segment: Segment, holds: Holds): string[] => {
    const { firstNode, lastNode } = segment,
      within = phases.length > 1 ? inIntervals(segment) : "true";
    const tests = {
      path: [all(within, `(sample != SAMPLES) | (k == ${lastNode - 1})`)],
      between: [all(within, "sample != 0", "sample != SAMPLES")],
      initial: [all("sample == 0", `k == ${firstNode}`)],
      final: [all("sample == SAMPLES", `k == ${lastNode - 1}`)],
      never: [],
    };
    return tests[holds];
  };
  const cases = phases[0].holds.map((_, i) =>
    all(`sampled == ${i}`, any(phases.flatMap((phase) => where(phase, phase.holds[i]))))
  );
  return wgslFunction("is_sampled(sampled: i32, k: i32, sample: i32) -> bool", [
    `return ${any(cases)};`,
  ]);
}
