/** Cuts dispatches into submits that are short enough. No result depends on where the cuts fall. */
import { NARROW, type Pace, stepsOfStage, SUBMIT_MS } from "./pace.ts";
import type { Dispatch } from "./schedule.ts";

/** Each has a set of uniforms of its own. */
export const MOST_DISPATCHES = 1024;

/** A dispatch on `count` workspaces. `offset` is the first of them, a multiple of NARROW. */
export interface Slice extends Dispatch {
  offset: number;
  count: number;
  /** The longest that it may take. */
  ms: number;
}

/** What the time of a dispatch depends on, besides itself. */
export interface Load {
  workspaces: number;
  nodes: number;
  /** The most Runge-Kutta steps of any job. */
  steps: number;
}

/** The pace is read as each is made, so that what is measured meanwhile counts. */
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

/** Workspaces are parted last, since it takes many of them to keep a device busy. */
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
