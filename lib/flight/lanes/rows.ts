/** Accepts a step's row, measures it, and flies again in shorter steps where a peak is in doubt. See ../integration/peaks.ts. */
import {
  abs,
  add,
  all,
  atLeast,
  atMost,
  div,
  equal,
  floor,
  greater,
  less,
  max,
  min,
  mul,
  not,
  some,
  sub,
  unequal,
  valueOf,
  where,
} from "../../base/vectors/arithmetic.ts";
import type { Value } from "../../base/vectors/ir.ts";
import { EVENT_WIDTH, LEAST_STEP } from "../integration/path.ts";
import { DEPTH, PARTS } from "../integration/peaks.ts";
import {
  NO_SIZE,
  type PhaseEquations,
  PRECISION,
  SIZING_ROWS,
} from "../integration/phase_equations.ts";
import { MODE } from "./memory.ts";
import type { LaneRoutine, Part } from "./routine.ts";
import type { StretchValues } from "./step.ts";

export class RowWriter {
  /** Where the watched values start in a row. */
  #values: number;

  /** `longest` is the longest step. */
  constructor(
    readonly r: LaneRoutine,
    readonly phase: PhaseEquations,
    readonly stretch: StretchValues,
    readonly longest: number,
  ) {
    this.#values = r.memory.row.point + r.memory.row.rates;
  }

  /** Is called for the lanes whose trial is accurate, and passes no event. */
  accept(): void {
    const { r } = this;
    this.#measure();
    const isDoubtful = r.let(this.#isDoubtful());
    r.if(isDoubtful, () => this.#backUp(), () => {
      this.#copy("current", "previous");
      this.#copy("trial", "current");
      r.set("lastStep", r.get("step"));
      r.set("along", add(r.get("along"), r.get("step")));
      this.#takeSizes();
      r.set("rows", add(r.get("rows"), 1));
    });
  }

  #copy(from: Part, to: Part): void {
    const { r, phase: { equations: { states, controls, integrated }, watched, switches } } = this;
    const changing = [
      ...integrated.map(({ entry }) => entry),
      ...Array.from({ length: controls }, (_, j) => states + j),
      ...[...integrated, ...watched, ...switches].map((_, i) => r.memory.row.point + i),
    ];
    for (const i of changing) r.set(to, r.get(from, i), i);
  }

  #measure(): void {
    const { r, phase: { watched, switches, constraints, offGrid } } = this;
    watched.forEach((_, m) => {
      const value = r.get("trial", this.#values + m);
      r.set("highest", max(r.get("highest", m), value), m);
      r.set("lowest", min(r.get("lowest", m), value), m);
      if (m >= constraints.length) r.set("term", max(r.get("term", m), abs(value)), m);
    });
    const sum = [...watched, ...switches].reduce(
      (sum, _, m) => r.let(add(sum, r.get("trial", this.#values + m))),
      valueOf(0),
    );
    r.lose(not(less(abs(sum), Infinity)));
    r.evaluate(offGrid, (entry) => r.get("trial", entry), new Map(this.stretch.fixed))
      .forEach((distance, i) => r.set("offGrid", max(r.get("offGrid", i), distance), i));
  }

  /**
   * Whether the current row is a local maximum that could hide a higher value than any so far, or a switch's nearest
   * approach to zero that could hide two events. The level and the precision can only rise later, so this doubts every
   * row that a search of the whole flight would.
   */
  #isDoubtful(): Value {
    const { r, phase: { equations, constraints, watched, switches, readsControls } } = this;
    const lastStep = r.get("lastStep");
    const isCandidate = r.let(all(
      greater(min(lastStep, r.get("step")), EVENT_WIDTH),
      greater(max(lastStep, r.get("step")), this.longest / PARTS ** DEPTH),
    ));
    const time = equations.states + equations.controls;
    const before = r.let(sub(r.get("current", time), r.get("previous", time)));
    const after = r.let(sub(r.get("trial", time), r.get("current", time)));
    const reach = r.let(mul(max(before, after), 0.5));
    const [ofRise, ofFall] = [before, after].map((span) => r.let(div(reach, span)));
    const mayPass = (m: number, signed: (value: Value) => Value, level: Value): Value => {
      const [previous, current, trial] = (["previous", "current", "trial"] as const)
        .map((part) => r.let(signed(r.get(part, this.#values + m))));
      const rise = r.let(sub(current, previous));
      const fall = r.let(sub(current, trial));
      const bound = add(add(current, mul(rise, ofRise)), mul(fall, ofFall));
      return r.let(all(atLeast(min(rise, fall), 0), greater(bound, level)));
    };
    const isAtNode = r.let(atMost(abs(r.get("along")), LEAST_STEP));
    const peaks = watched.map((_, m) => {
      const isLimit = m < constraints.length;
      const precision = mul(r.get("accuracy"), PRECISION[isLimit ? "limit" : "result"]);
      const level = add(r.get("highest", m), mul(precision, r.get("term", m)));
      const doubt = mayPass(m, (value) => value, isLimit ? max(level, 0) : level);
      return readsControls[m] ? all(doubt, not(isAtNode)) : doubt;
    });
    const approaches = switches.map((_, s) => {
      const own = r.get("current", this.#values + watched.length + s);
      const sign = r.let(where(greater(own, 0), -1, where(less(own, 0), 1, 0)));
      return mayPass(watched.length + s, (value) => mul(sign, value), valueOf(0));
    });
    return all(isCandidate, some(...peaks, ...approaches));
  }

  /** Goes back to the previous row, to fly two steps again. That row may lie in the stretch before this one. */
  #backUp(): void {
    const { r } = this;
    r.set("fine", mul(max(r.get("lastStep"), r.get("step")), 1 / PARTS));
    r.set("fineUntil", add(r.get("along"), r.get("step")));
    r.set("along", sub(r.get("along"), r.get("lastStep")));
    r.if(atMost(sub(r.get("outerUntil"), r.get("along")), LEAST_STEP), () => {
      r.set("outer", r.get("fine"));
      r.set("outerUntil", r.get("fineUntil"));
    });
    r.set("mode", where(equal(r.get("mode"), MODE.lost), MODE.lost, MODE.stepping));
    r.set("lastStep", 0);
    this.#copy("previous", "current");
  }

  #takeSizes(): void {
    const { r, phase: { equations, groups, constraints } } = this;
    const rows = r.get("rows");
    const isEnd = all(
      unequal(r.get("isLast"), 0),
      atMost(sub(r.get("to"), r.get("along")), LEAST_STEP),
    );
    r.if(some(equal(rows, mul(SIZING_ROWS, floor(div(rows, SIZING_ROWS)))), isEnd), () => {
      const current = (entry: number): Value => r.get("current", entry);
      r.if(equal(rows, 0), () => groups.flat().forEach((i) => r.set("origin", current(i), i)));
      groups.forEach((entries, group) => {
        const distances = entries.map((i) => r.let(sub(current(i), r.get("origin", i))));
        r.set(
          "largestSquare",
          max(r.get("largestSquare", group), squareOf(r, entries.map(current))),
          group,
        );
        r.set("farthestSquare", max(r.get("farthestSquare", group), squareOf(r, distances)), group);
      });
      const written = new Map(this.stretch.fixed);
      constraints.forEach((constraint, c) => {
        const [limit, term] = r.evaluate([constraint.limit, constraint.term], current, written);
        r.set("limit", limit, c);
        r.set("term", max(r.get("term", c), term), c);
        r.lose(unequal(term, term));
      });
    });
    // What is zero at every node has no size to measure an error by.
    r.lose(
      some(
        ...equations.integrated.map(({ entry }, i) =>
          all(equal(r.get("floors", i), 0), atLeast(abs(r.get("current", entry)), NO_SIZE))
        ),
      ),
    );
  }
}

export function squareOf(r: LaneRoutine, entries: Value[]): Value {
  return entries.reduce((sum, entry) => r.let(add(sum, mul(entry, entry))), valueOf(0));
}
