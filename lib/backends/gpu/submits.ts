/** Cuts dispatches into submits that are short enough. No result depends on where the cuts fall. */
import { NARROW, type Pace, stepsOfStage, SUBMIT_MS } from "./pace.ts";
import type { Dispatch } from "./schedule.ts";

/** The most dispatches in a submit. Each needs its own set of uniforms. */
export const MOST_DISPATCHES = 1024;

/** A dispatch on `count` workspaces. `offset` is the first of them, a multiple of NARROW. */
export interface Slice extends Dispatch {
  offset: number;
  count: number;
  /** An upper bound on the slice's time. */
  ms: number;
}

/** What a dispatch's time depends on, besides its own fields. */
export interface Load {
  workspaces: number;
  nodes: number;
  /** The most Runge-Kutta steps of any job. */
  steps: number;
}

/** Yields the submits lazily, so that each is sized by the latest measurements in `pace`. */
export function* submitsOf(dispatches: Dispatch[], load: Load, pace: Pace): Generator<Slice[]> {
  let submit: Slice[] = [];
  let ms = 0;
  for (const dispatch of dispatches) {
    for (const slice of slicesOf(dispatch, load, pace)) {
      if (submit.length > 0 && (ms + slice.ms > SUBMIT_MS || submit.length === MOST_DISPATCHES)) {
        yield submit;
        [submit, ms] = [[], 0];
      }
      submit.push(slice);
      ms += slice.ms;
    }
  }
  if (submit.length > 0) yield submit;
}

/**
 * Splits a dispatch by nodes or iterations first, and by workspaces last, since it takes many to keep a
 * device busy.
 */
function* slicesOf(dispatch: Dispatch, load: Load, pace: Pace): Generator<Slice> {
  const { kernel: { kind }, first, span, rows } = dispatch;
  const { workspaces, nodes, steps } = load;
  if (kind !== "loop") {
    const units = kind === "case" ? 1 : stepsOfStage(steps) * span * rows / nodes;
    const msFor = (count: number): number => units * pace.bound("steps", count);
    if (kind === "case" || span * rows === 1 || msFor(workspaces) <= SUBMIT_MS) {
      return yield* byWorkspaces(dispatch, workspaces, msFor);
    }
    for (let node = first; node < first + span * rows; node++) {
      yield* slicesOf({ ...dispatch, first: node, span: 1, rows: 1 }, load, pace);
    }
    return;
  }
  for (let left = dispatch.repeats; left > 0;) {
    const fitting = Math.floor(SUBMIT_MS / pace.bound("iterations", workspaces));
    const repeats = Math.max(1, Math.min(left, fitting));
    yield* byWorkspaces(
      { ...dispatch, repeats },
      workspaces,
      (count) => repeats * pace.bound("iterations", count),
    );
    left -= repeats;
  }
}

function* byWorkspaces(
  dispatch: Dispatch,
  workspaces: number,
  msFor: (count: number) => number,
): Generator<Slice> {
  for (let offset = 0; offset < workspaces;) {
    let count = workspaces - offset;
    while (count > NARROW && msFor(count) > SUBMIT_MS) {
      count = NARROW * Math.ceil(count / NARROW / 2);
    }
    yield { ...dispatch, offset, count, ms: msFor(count) };
    offset += count;
  }
}
