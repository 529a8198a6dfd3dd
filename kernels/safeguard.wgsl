// Takes the subproblem's step, and compares the result with the linear model:
//
//     curvature = 2 (J⁺ − J − gᵀd + λᵀ(v⁺ − v − K d)) / (w dᵀ W d)
//
// lib/methods/scp/safeguard.ts says what that is for.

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
  solve.highestBefore = solve.highest;
  solve.firstViolation = select(solve.firstViolation, solve.violation, solve.iteration == 1.0);
  solve.stepLength = select(1.0, TRUST_RADIUS / solve.largestEntry, solve.largestEntry > TRUST_RADIUS);
  move_point(solve.stepLength, solve.stepLength);
}

// After shooting from the new point: accepts it, or halves the step.
fn accepts() -> bool {
  measure_step();
  let isContained = is_contained(solve.violation, solve.violationBefore) &&
    is_contained(solve.highest * solve.highest, max(solve.highestBefore * solve.highestBefore, solve.firstViolation));
  let isSound = solve.curvature < MOST_CURVATURE && isContained && is_finite(solve.curvature + solve.violation);
  let accepted = isSound || solve.halvings == HALVINGS;
  if !accepted {
    solve.halvings += 1.0;
    solve.stepLength *= 0.5;
    move_point(-0.5, 0.5);
  }
  return accepted;
}

fn is_contained(square: f32, before: f32) -> bool {
  return square < max(MOST_GROWTH * before, SMALL_VIOLATION);
}

// The largest excess of any sample, or zero. It must be called after shooting, before slots hide their samples.
fn measure_samples() {
  solve.highest = 0.0;
  if SLOTS > 0 {
    for (var place = 0; place < INTERVALS * (SAMPLES + 1); place++) {
      let excesses = load_samples(place);
      for (var i = 0; i < SAMPLED; i++) {
        solve.highest = max(solve.highest, excesses[i]);
      }
    }
  }
}

// The proximal weight that would have suited this step, over the one that was used.
fn weight_ratio() -> f32 {
  let shortening = select(solve.largestEntry / TRUST_RADIUS, 1.0 / solve.stepLength, solve.halvings > 0.0);
  return max(solve.curvature / AIMED_CURVATURE, shortening);
}

// Moves the point by a multiple of the step, and then multiplies the step by `keep`.
fn move_point(by: f32, keep: f32) {
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    store_point(k, add(load_point(k), by, step));
    store_step(k, add(Node(), keep, step));
  }
}

// Finds the curvature and the violation. `remainder` is the Lagrangian's change beyond its linear model.
fn measure_step() {
  var stepSquare = 0.0;
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    stepSquare += inner_product(step, over(step, load_inverse_metric(k)));
  }
  let costBefore = load_cost_before(0);
  let lastStep = load_step(INTERVALS);
  var remainder = get_cost(0, 1 + WIDTH) - costBefore[1 + WIDTH];
  for (var j = 0; j < WIDTH; j++) {
    remainder -= costBefore[1 + j] * lastStep[j];
  }
  for (var k = 0; k < INTERVALS; k++) {
    let value = load_value(k);
    let before = load_before(k);
    let prediction = load_step_prediction(k);
    let dual = load_dual(k);
    for (var i = 0; i < ROWS; i++) {
      let miss = value[i] - before[i] - solve.stepLength * prediction[i];
      remainder += select(dual[i] * miss, 0.0, dual[i] == 0.0);
    }
  }
  solve.curvature = 2.0 * remainder / (solve.prox * stepSquare + NOISE);
  measure_defects();
  measure_samples();
}
