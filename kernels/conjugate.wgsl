// Solves the fast method's subproblem by conjugate gradients on its dual; lib/solver/conjugate.ts
// has the mathematics. The step that it finds is left in `candidate`.
//
// A case that is not `live` may go through an iteration beside one that is. Its duals then move by a
// length of zero, and nothing that a later stage reads is changed.

// Keeps an interval's share of Kᵀ λ for `start_conjugate`, in fields that are free until then.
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
  store_unprojected(k, add(add(Node(), solve.momentum, load_step(k)), -1.0 / solve.prox, lagrangianGradient));
  store_step_direction(k, Node());
}

// The outer loop asks only every CHECK iterations whether any case is left, since asking is a barrier.
fn iterate() {
  var live = solve.task == LINEARISING || solve.task == ITERATING;
  for (var done = 0; done < repeats() && anyone(live); done += CHECK) {
    for (var n = done; n < min(repeats(), done + CHECK); n++) {
      let stepSquare = project_candidate();
      sync();
      let sums = total(measure_gradient(stepSquare));
      if live {
        live = needs_more(sums);
        solve.task = select(SOLVED, ITERATING, live);
      }
      substitute_backwards();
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

// Carries the pending move of the duals into the step, projects that, and returns the square of the step.
fn project_candidate() -> f32 {
  var stepSquare = 0.0;
  for (var k = first_own(); k < end_own(NODES); k++) {
    let unprojected = add(load_unprojected(k), -solve.pendingLength, load_step_direction(k));
    store_unprojected(k, unprojected);
    let candidate = project_step(k, load_point(k), unprojected);
    store_candidate(k, candidate);
    offer_candidate(k, candidate);
    stepSquare += inner_product(candidate, candidate);
  }
  return stepSquare;
}

fn least_dual(row: i32) -> f32 {
  return select(0.0, -solve.penalty, row < STATES);
}

// Puts a dual that has all but reached a bound onto it, so that the bound blocks it.
fn snap(row: i32, dual: f32) -> f32 {
  let isLow = dual < (1.0 - SNAP) * least_dual(row) + SNAP_TO_ZERO;
  return select(select(dual, least_dual(row), isLow), solve.penalty, dual > (1.0 - SNAP) * solve.penalty);
}

// Moves the duals, and finds their gradient g. Returns gᵀ M g, gᵀ M (the last g) and `stepSquare`.
fn measure_gradient(stepSquare: f32) -> Sums {
  var sums = Sums(0.0, 0.0, stepSquare, 0.0);
  let dualLength = solve.pendingLength * solve.prox;
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    fetch_block(k);
    let prediction = multiply(k, load_candidate(k), next_candidate(k));
    store_prediction(k, prediction);
    let value = load_value(k);
    let diagonal = load_diagonal(k);
    let direction = load_direction(k);
    let lastDual = load_dual(k);
    let lastGradient = load_gradient(k);
    var dual: Rows;
    var gradient: Rows;
    for (var i = 0; i < ROWS; i++) {
      dual[i] = select(lastDual[i], snap(i, lastDual[i] + dualLength * direction[i]), dualLength > 0.0);
      var slope = value[i] + prediction[i];
      slope = select(slope, min(0.0, slope), dual[i] >= solve.penalty);
      slope = select(slope, max(0.0, slope), dual[i] <= least_dual(i));
      gradient[i] = slope;
      if i >= FACTORED_ROWS {
        let weighted = diagonal[i] * slope;
        sums[0] += weighted * slope;
        sums[1] += weighted * lastGradient[i];
      }
    }
    store_dual(k, dual);
    store_gradient(k, gradient);
    let products = substitute_forwards(k, gradient);
    sums[0] += products[0];
    sums[1] += products[1];
  }
  return sums;
}

// Counts an iteration, finds Polak and Ribière's β, and now and then makes the stopping test.
fn needs_more(sums: Sums) -> bool {
  solve.beta = select(0.0, max(0.0, (sums[0] - sums[1]) / solve.gradientSquare), solve.gradientSquare > 0.0);
  solve.gradientSquare = sums[0];
  solve.inner += 1.0;
  var isSolved = solve.inner >= solve.maxInnerIterations;
  if is_multiple(solve.inner, f32(CHECK)) {
    let error = max(ERROR_PER_GRADIENT * sqrt(sums[0]), sqrt(solve.gain));
    let enough = solve.toleranceFactor * max(INNER_TOLERANCE * sqrt(sums[2]), FEASIBILITY);
    isSolved = isSolved || error <= enough || !is_finite(sums[0] + sums[2]);
    solve.gain = 0.0;
  }
  return !isSolved;
}

// Finds a direction that the longest step cannot take past a bound, and returns its slope.
fn choose_direction(beta: f32) -> f32 {
  var slope = 0.0;
  let perLongestStep = 1.0 / (GROWTH * solve.length * solve.prox);
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    let dual = load_dual(k);
    let gradient = load_gradient(k);
    let diagonal = load_diagonal(k);
    let factored = factored_rows(k);
    let last = load_direction(k);
    var direction: Rows;
    for (var i = 0; i < ROWS; i++) {
      let preconditioned = select(factored[i], diagonal[i] * gradient[i], i >= FACTORED_ROWS);
      // The factor may move a row whose own gradient is zero, unless a bound has made it so.
      let isBlocked = (gradient[i] == 0.0) & ((i >= FACTORED_ROWS) | (abs(dual[i]) >= solve.penalty));
      let unclipped = select(preconditioned + beta * last[i], 0.0, isBlocked);
      direction[i] = min(max(unclipped, (least_dual(i) - dual[i]) * perLongestStep), (solve.penalty - dual[i]) * perLongestStep);
      slope += direction[i] * gradient[i];
    }
    store_direction(k, direction);
    fetch_block(k);
    pass_on(k, multiply_transposed(k, direction));
  }
  return slope;
}

// How fast the slope falls along the direction, by a secant through the projection.
fn measure_curvature() -> f32 {
  var curvature = 0.0;
  for (var k = first_own(); k < end_own(NODES); k++) {
    let stepDirection = gather(k);
    let length = max(solve.length, PROBE / sqrt(1.0 / HUGE + inner_product(stepDirection, stepDirection)));
    let probed = project_step(k, load_point(k), add(load_unprojected(k), -length, stepDirection));
    curvature += inner_product(add(load_candidate(k), -1.0, probed), stepDirection) / length;
    store_step_direction(k, stepDirection);
  }
  return curvature;
}

// Newton's step along the direction, but no more than GROWTH times the last one.
fn choose_length(slope: f32, curvature: f32) {
  if slope > 0.0 {
    let longest = GROWTH * solve.length;
    solve.length = select(longest, slope / curvature, curvature * longest > slope);
    solve.pendingLength = solve.length;
    solve.gain += solve.length * slope;
  } else {
    // The next direction is M g alone. If this one was that already, the bounds have cut it too much,
    // and a shorter step lets more of it through.
    solve.length *= select(1.0, 1.0 / GROWTH, solve.beta == 0.0);
    solve.gradientSquare = 0.0;
  }
}
