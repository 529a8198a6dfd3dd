/**
 * The twin of `Path.advance`: each lane flies a stretch of an interval with steps of its own, and locates its own
 * events. A lane is given up at anything rare, such as stiffness, a pole or a value that is not finite.
 */
import {
  add,
  all,
  atLeast,
  atMost,
  ceil,
  div,
  equal,
  greater,
  less,
  max,
  min,
  mul,
  not,
  some,
  sqrt,
  sub,
  unequal,
  valueOf,
  where,
} from "../../base/vectors/arithmetic.ts";
import type { Value } from "../../base/vectors/ir.ts";
import { anyLane, binary, constant } from "../../base/vectors/values.ts";
import {
  EVENT_WIDTH,
  LEAST_STEP,
  MOST_EVENTS,
  MOST_STEPS,
  SECANTS,
  STEP_FACTOR,
} from "../integration/path.ts";
import type { PhaseEquations } from "../integration/phase_equations.ts";
import { MODE } from "./memory.ts";
import type { LaneRoutine } from "./routine.ts";
import { RowWriter } from "./rows.ts";
import { beginStretch, tryStep } from "./step.ts";

/** Flies from `along` to `to`, in steps of at most `longest`. */
export function writeAdvance(r: LaneRoutine, phase: PhaseEquations, longest: number): void {
  const { builder } = r;
  const isGoing = (): Value =>
    all(unequal(r.get("mode"), MODE.lost), greater(sub(r.get("to"), r.get("along")), LEAST_STEP));
  const stretch = beginStretch(r, phase);
  const rows = new RowWriter(r, phase, stretch, longest);
  r.set("size", longest);
  r.set("events", 0);
  r.set("from", r.get("along"));
  for (const part of ["fineUntil", "outerUntil"] as const) r.set(part, -Infinity);
  const steps = builder.variable(constant("int", 0));
  builder.loop(
    () => all(anyLane(isGoing()), binary("<", steps.read(), constant("int", MOST_STEPS))),
    () => {
      r.active = r.let(isGoing());
      r.set("step", nextStep(r, longest));
      tryStep(r, phase, stretch);
      const isAccepted = judgeStep(r, phase, longest);
      r.if(isAccepted, () => rows.accept());
    },
    () => steps.write(binary("+", steps.read(), constant("int", 1))),
  );
  r.active = constant("bool", 1);
  r.lose(isGoing());
  r.set("along", r.get("to"));
}

function nextStep(r: LaneRoutine, longest: number): Value {
  const isBefore = (place: "fineUntil" | "outerUntil" | "from"): Value =>
    r.let(greater(sub(r.get(place), r.get("along")), LEAST_STEP));
  const isFine = isBefore("fineUntil");
  const isOuter = isBefore("outerUntil");
  const goal = r.let(
    where(isFine, r.get("fineUntil"), where(isOuter, r.get("outerUntil"), r.get("to"))),
  );
  const limit = where(isFine, r.get("fine"), where(isOuter, r.get("outer"), longest));
  const left = r.let(sub(where(isBefore("from"), min(goal, r.get("from")), goal), r.get("along")));
  const even = div(left, max(ceil(sub(div(left, min(r.get("size"), limit)), 1e-6)), 1));
  const [early, late, newer, newerValue] = (["early", "late", "newer", "newerValue"] as const)
    .map((part) => r.get(part));
  const slope = div(sub(newer, r.get("older")), sub(newerValue, r.get("olderValue")));
  const root = r.let(sub(newer, mul(newerValue, slope)));
  const probe = where(
    all(less(r.get("tries"), SECANTS), atLeast(root, early), atMost(root, late)),
    min(max(root, add(early, EVENT_WIDTH / 2)), sub(late, EVENT_WIDTH / 2)),
    mul(0.5, add(early, late)),
  );
  return ([["stepping", even], ["locating", probe], ["nearing", early], [
    "crossing",
    sub(late, early),
  ]] as const)
    .reduce(
      (others, [mode, step]) => where(equal(r.get("mode"), MODE[mode]), step, others),
      valueOf(0),
    );
}

/** Chooses each lane's next mode and step size. Returns the lanes whose trial becomes a row. */
function judgeStep(r: LaneRoutine, { watched, switches }: PhaseEquations, longest: number): Value {
  const [isStarting, isStepping, isLocating, isNearing, isCrossing] =
    (["starting", "stepping", "locating", "nearing", "crossing"] as const)
      .map((mode) => r.let(all(r.active, equal(r.get("mode"), MODE[mode]))));
  const first = r.memory.row.point + r.memory.row.rates + watched.length;
  const changes = switches.map((_, s) => {
    const [was, is] = (["current", "trial"] as const).map((row) =>
      r.let(greater(r.get(row, first + s), 0))
    );
    return r.let(some(all(was, not(is)), all(is, not(was))));
  });
  const followed = (row: "current" | "trial"): Value =>
    switches.reduce(
      (others, _, s) => r.let(where(equal(r.get("followed"), s), r.get(row, first + s), others)),
      valueOf(0),
    );
  const hasSwitched = r.let(some(...changes));
  const isAccurate = r.let(atMost(r.get("error"), 1));
  const isEvent = r.let(
    all(isStepping, isAccurate, hasSwitched, less(r.get("events"), MOST_EVENTS)),
  );
  r.if(some(isStepping, all(isNearing, not(isAccurate))), () => {
    // The estimate is of order 3. `max` turns the NaN of a step that has blown up into the least factor.
    const { safety, least, most } = STEP_FACTOR;
    const factor = min(max(least, div(safety, sqrt(sqrt(r.get("error"))))), most);
    const size = r.let(mul(r.get("step"), factor));
    r.set("size", where(isAccurate, min(max(r.get("size"), size), longest), size));
    r.lose(less(r.get("size"), LEAST_STEP));
  });
  r.if(isEvent, () => {
    r.set(
      "followed",
      changes.reduceRight((later, own, s) => r.let(where(own, s, later)), valueOf(0)),
    );
    r.set("events", add(r.get("events"), 1));
    for (const part of ["early", "newer"] as const) r.set(part, 0);
    r.set("tries", -1);
    r.set("newerValue", followed("current"));
  });
  r.if(some(isEvent, isLocating), () => {
    r.if(hasSwitched, () => r.set("late", r.get("step")), () => r.set("early", r.get("step")));
    r.set("tries", add(r.get("tries"), 1));
    r.set("older", r.get("newer"));
    r.set("olderValue", r.get("newerValue"));
    r.set("newer", r.get("step"));
    r.set("newerValue", followed("trial"));
    const isWide = greater(sub(r.get("late"), r.get("early")), EVENT_WIDTH);
    const passing = where(greater(r.get("early"), 0), MODE.nearing, MODE.crossing);
    r.set("mode", where(isWide, MODE.locating, passing));
  });
  const isBound = r.let(some(isStarting, isNearing, isCrossing));
  r.if(isBound, () => {
    r.set("mode", where(all(isNearing, isAccurate), MODE.crossing, MODE.stepping));
    r.lose(not(some(isAccurate, isNearing)));
  });
  return r.let(all(isAccurate, some(isBound, all(isStepping, not(isEvent)))));
}
