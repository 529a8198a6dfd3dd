// Solves the fast method's subproblem by conjugate gradients on its dual; lib/methods/scp/conjugate.ts has
// the mathematics. The step that it finds is left in `candidate`. The vector operations are in by_interval/
// or by_row/, depending on the layout.
//
// A case that is not `live` may go through an iteration beside one that is. Its duals then move by a length
// of zero, and nothing that a later stage reads is changed.

// Keeps an interval's contribution to Kᵀ λ for `start_conjugate`, in fields that are free until then.
fn keep_gradient(k: i32, pair: Pair) {
  store_unprojected(k, pair.here);
  store_step_direction(k + 1, pair.next);
}

fn start_conjugate(k: i32) {
  var lagrangianGradient = cost_gradient(k);
  if k < INTERVALS {
    lagrangianGradient = add(lagrangianGradient, 1.0, load_unprojected(k));
    store_gradient(k, Rows());
    store_direction(k, Rows());
  }
  if k > 0 {
    lagrangianGradient = add(lagrangianGradient, 1.0, load_step_direction(k));
  }
  let scaled = times(load_inverse_metric(k), lagrangianGradient);
  store_unprojected(k, add(add(Node(), solve.momentum, load_step(k)), -1.0 / solve.prox, scaled));
  store_step_direction(k, Node());
}

// The outer loop asks only every CHECK iterations whether any case is left, since asking is a barrier.
fn iterate() {
  var live = solve.task == LINEARISING || solve.task == ITERATING;
  for (var done = 0; done < repeats() && anyone(live); done += CHECK) {
    for (var n = done; n < min(repeats(), done + CHECK); n++) {
      let stepSquare = project_candidate();
      sync();
      let sums = total(substitute_through(measure_gradient(stepSquare)));
      if live {
        live = needs_more(sums);
        solve.task = select(SOLVED, ITERATING, live);
      }
      let slope = choose_direction(select(0.0, solve.beta, live));
      sync();
      let line = total(Sums(slope, measure_curvature(), 0.0, 0.0));
      solve.pendingLength = 0.0;
      if live {
        choose_length(line[0], line[1]);
      }
    }
  }
}

fn least_dual(row: i32) -> f32 {
  return select(0.0, -solve.penalty, row < STATES);
}

// Puts a dual that has all but reached a bound onto it, so that the bound blocks it.
fn snap(row: i32, dual: f32) -> f32 {
  let isLow = dual < (1.0 - SNAP) * least_dual(row) + SNAP_TO_ZERO;
  return select(select(dual, least_dual(row), isLow), solve.penalty, dual > (1.0 - SNAP) * solve.penalty);
}

// A dual's gradient, or zero if that points past a bound that the dual is on.
fn within_bounds(row: i32, dual: f32, gradient: f32) -> f32 {
  let capped = select(gradient, min(0.0, gradient), dual >= solve.penalty);
  return select(capped, max(0.0, capped), dual <= least_dual(row));
}

// A row's entry of the next direction, before it is clipped. The Cholesky factor couples the defects, so it
// may move one whose gradient is zero, unless its dual is on a bound.
fn next_direction(row: i32, dual: f32, gradient: f32, preconditioned: f32, carried: f32) -> f32 {
  let isBlocked = (gradient == 0.0) & ((row >= STATES) | (abs(dual) >= solve.penalty));
  return select(preconditioned + carried, 0.0, isBlocked);
}

// Clips a dual's direction so that even the longest step does not pass a bound.
fn clip_direction(row: i32, dual: f32, direction: f32, perLongestStep: f32) -> f32 {
  return min(max(direction, (least_dual(row) - dual) * perLongestStep), (solve.penalty - dual) * perLongestStep);
}

// Counts an iteration, finds Polak and Ribière's β, and now and then makes the stopping test.
fn needs_more(sums: Sums) -> bool {
  solve.beta = select(0.0, max(0.0, (sums[0] - sums[1]) / solve.gradientSquare), solve.gradientSquare > 0.0);
  solve.gradientSquare = sums[0];
  solve.inner += 1.0;
  var isSolved = solve.inner >= solve.maxInnerIterations;
  if is_multiple(solve.inner, f32(CHECK)) {
    let error = sqrt(max(sums[0], solve.gain));
    let enough = solve.toleranceFactor * max(INNER_TOLERANCE * sqrt(sums[2]), FEASIBILITY);
    let mayRemain = solve.toleranceFactor * max(INNER_TOLERANCE * sqrt(sums[2]), LEFTOVER * LIMIT_TOLERANCE);
    isSolved = isSolved || (error <= enough && sqrt(sums[3]) <= mayRemain) || !is_finite(sums[0] + sums[2]);
    solve.gain = 0.0;
  }
  return !isSolved;
}

// The Newton step slope / curvature along the direction, but at most GROWTH times the last step.
fn choose_length(slope: f32, curvature: f32) {
  if slope > 0.0 {
    let longest = GROWTH * solve.length;
    solve.length = select(longest, slope / curvature, curvature * longest > slope);
    solve.pendingLength = solve.length;
    solve.gain += solve.length * slope;
  } else {
    // Not an ascent direction: restart from M g alone. If this was M g already, the bounds have clipped it
    // too much, and a shorter step clips it less.
    solve.length *= select(1.0, 1.0 / GROWTH, solve.beta == 0.0);
    solve.gradientSquare = 0.0;
  }
}
