// The paper's customised PIPG; lib/methods/scp/pipg.ts states the subproblem. The step that it finds is left
// in `candidate`. A case that is not `live` may go through an iteration beside one that is: its
// extrapolations run on, but its step and duals are kept. The vector operations are in by_interval/ or
// by_row/, depending on the layout.

const STOPS = INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE > 0.0;

// PIPG runs for thousands of iterations, so it asks less often than CHECK whether any case is left.
const PIPG_CHECK = 4 * CHECK;

// For the stopping test: the largest change and the largest size, primal and dual.
var<private> extremes: Sums;

fn iterate() {
  var live = solve.task == ITERATING;
  let sigma = (1.0 + POWER_BUFFER) * solve.sigma;
  let alpha = 2.0 / (PROX_WEIGHT + sqrt(PROX_WEIGHT * PROX_WEIGHT + 4.0 * OMEGA * sigma));
  if live && solve.inner == 0.0 {
    start_pipg();
  }
  if anyone(live) {
    pass_on_duals();
  }
  for (var done = 0; done < repeats() && anyone(live); done += PIPG_CHECK) {
    for (var n = done; n < min(repeats(), done + PIPG_CHECK); n++) {
      extremes = Sums();
      sync();
      primal_step(alpha, live);
      sync();
      dual_step(alpha, live);
      var isSolved = false;
      if STOPS {
        isSolved = is_solved(greatest(extremes));
      }
      if live {
        solve.inner += 1.0;
        live = solve.inner < solve.maxInnerIterations && !(isSolved && is_multiple(solve.inner, INNER_CHECK_EVERY));
        solve.task = select(SOLVED, ITERATING, live);
      }
    }
  }
}

fn start_pipg() {
  for (var k = first_own(); k < end_own(NODES); k++) {
    store_extrapolated_step(k, add(Node(), select(0.0, 1.0, WARM_PRIMAL), load_step(k)));
    store_candidate(k, load_step(k));
  }
  start_duals();
}

// Whether anything will read this iteration's step and duals.
fn keeps(live: bool) -> bool {
  return live && (STOPS || solve.inner + 1.0 >= solve.maxInnerIterations);
}

fn note(isDual: bool, now: f32, last: f32) {
  if STOPS {
    for (var i = 0; i < 2; i++) {
      if isDual == (i == 1) {
        extremes[2 * i] = max(extremes[2 * i], abs(now - last));
        extremes[2 * i + 1] = max(extremes[2 * i + 1], max(abs(now), abs(last)));
      }
    }
  }
}

fn is_solved(all: Sums) -> bool {
  let primal = all[0] <= INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE * all[1];
  return primal && all[2] <= INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE * all[3];
}
