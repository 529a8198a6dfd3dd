import { IGNORED } from "./shoot.ts";
import { TUNING } from "./tuning.ts";
import type { Work } from "./work.ts";

const POINTS = TUNING.samples + 1;

/**
 * The exchange method for path constraints. Each interval has a few rows, its slots, for those samples
 * of the constraints that are nearest their limits. A slot whose dual is positive follows the peak of
 * its constraint; the others take the highest samples that no slot covers yet. A sample's height is
 * its excess over the limit, and its place is its index in `work.samples`.
 */
export function select(work: Work): void {
  const { firstSlot, rows } = work;
  for (let k = 0; k < work.intervals; k++) {
    const held = work.held[k];
    const samples = work.samples[k];
    const dual = work.dual[k];
    for (let row = firstSlot; row < rows; row++) {
      const place = dual[row] > 0 ? follow(samples, held[row - firstSlot]) : -1;
      take(work, k, row, place);
    }
    for (let row = firstSlot; row < rows; row++) {
      if (held[row - firstSlot] < 0) take(work, k, row, highest(samples));
    }
  }
}

/**
 * A slot's window is the neighbouring samples that it covers. A sample at a node covers only itself, since
 * its limit is tighter than between nodes.
 */
function windowStart(place: number): number {
  const at = place % POINTS;
  return at % TUNING.samples === 0 ? place : place - Math.min(TUNING.window, at - 1);
}

function windowEnd(place: number): number {
  const at = place % POINTS;
  return at % TUNING.samples === 0
    ? place
    : place + Math.min(TUNING.window, TUNING.samples - 1 - at);
}

/** The highest sample in the window, or -1 if other slots cover them all. */
function follow(samples: Float64Array, place: number): number {
  let best = -1;
  let height = IGNORED / 2;
  for (let other = windowStart(place); other <= windowEnd(place); other++) {
    if (samples[other] > height) {
      best = other;
      height = samples[other];
    }
  }
  return best;
}

function highest(samples: Float64Array): number {
  let best = -1;
  let height = -TUNING.nearness;
  for (let place = 0; place < samples.length; place++) {
    if (samples[place] > height) {
      best = place;
      height = samples[place];
    }
  }
  return best;
}

/** Puts a sample in a slot, and hides its window from the other slots. An empty slot is an inactive row. */
function take(work: Work, k: number, row: number, place: number): void {
  const samples = work.samples[k];
  work.held[k][row - work.firstSlot] = place;
  work.value[k][row] = place < 0 ? -1 : samples[place];
  if (place < 0) work.dual[k][row] = 0;
  else samples.fill(IGNORED, windowStart(place), windowEnd(place) + 1);
}
