// Takes the subproblem's step, and holds what happened against the linear prediction;
// with e = v⁺ − v − K d,
//
//     curvature           = 2 (J⁺ − J − gᵀd + λᵀe) / (w ‖d‖²)
//     linearisation error = ‖e‖ / √(‖d‖² / N² + PREDICTION_SHARE ‖K d‖²)
//
// lib/solver/safeguard.ts says what they are for.

fn take_step() {
  solve.largestEntry = 0.0;
  solve.halvings = 0.0;
  for (var k = 0; k < NODES; k++) {
    let candidate = load_candidate(k);
    store_step(k, candidate);
    solve.largestEntry = max(solve.largestEntry, largest(candidate));
  }
  for (var k = 0; k < INTERVALS; k++) {
    store_before(k, load_value(k));
    store_step_prediction(k, load_prediction(k));
  }
  store_cost_before(0, load_cost(0));
  measure_defects();
  solve.violationBefore = solve.violation;
  solve.stepLength = select(1.0, LONGEST_MOVE / solve.largestEntry, solve.largestEntry > LONGEST_MOVE);
  move_point(solve.stepLength, solve.stepLength);
}

// After shooting from the new point: accepts it, or goes half the way back.
fn accepts() -> bool {
  measure_step();
  let isLinear = solve.linearisationError < MOST_ERROR || solve.violation < solve.violationBefore;
  let isContained = solve.violation < max(MOST_GROWTH * solve.violationBefore, SMALL_VIOLATION);
  let isSound = solve.curvature < MOST_CURVATURE && isLinear && isContained && is_finite(solve.curvature + solve.violation);
  let accepted = isSound || solve.halvings == HALVINGS;
  if !accepted {
    solve.halvings += 1.0;
    solve.stepLength *= 0.5;
    move_point(-0.5, 0.5);
  }
  return accepted;
}

// Above one, the proximal weight was too small for this step.
fn weight_ratio() -> f32 {
  return max(max(solve.curvature / AIMED_CURVATURE, solve.linearisationError / AIMED_ERROR), solve.largestEntry / AIMED_MOVE);
}

// Moves the point by a multiple of the step, and then multiplies the step by `keep`.
fn move_point(by: f32, keep: f32) {
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    store_point(k, add(load_point(k), by, step));
    store_step(k, add(Node(), keep, step));
  }
}

// The `remainder` is what the Lagrangian changed by, beyond its linear model.
fn measure_step() {
  var stepSquare = LEAST_STEP_SQUARE;
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    stepSquare += inner_product(step, step);
  }
  let costBefore = load_cost_before(0);
  let lastStep = load_step(INTERVALS);
  var remainder = get_cost(0, 1 + WIDTH) - costBefore[1 + WIDTH];
  for (var j = 0; j < WIDTH; j++) {
    remainder -= costBefore[1 + j] * lastStep[j];
  }
  var error = 0.0;
  var change = 0.0;
  for (var k = 0; k < INTERVALS; k++) {
    let value = load_value(k);
    let before = load_before(k);
    let prediction = load_step_prediction(k);
    let dual = load_dual(k);
    for (var i = 0; i < ROWS; i++) {
      let isLoose = i >= STATES && dual[i] == 0.0;
      let expected = select(solve.stepLength * prediction[i], 0.0, isLoose);
      let miss = select(value[i] - before[i] - expected, 0.0, isLoose);
      remainder += dual[i] * miss;
      error += miss * miss;
      change += expected * expected;
    }
  }
  solve.curvature = 2.0 * remainder / (solve.prox * stepSquare + NOISE);
  solve.linearisationError = sqrt(error / (stepSquare / f32(NODES * NODES) + PREDICTION_SHARE * change + LEAST_STEP_SQUARE));
  measure_defects();
}
