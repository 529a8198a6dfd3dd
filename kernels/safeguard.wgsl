// Takes the subproblem's step, and holds what happened against the linear forecast;
// lib/solver/safeguard.ts explains the two ratios.

fn take_step() {
  solve.longest = 0.0;
  solve.halvings = 0.0;
  for (var k = 0; k < NODES; k++) {
    let trial = load_trial(k);
    store_step(k, trial);
    solve.longest = max(solve.longest, largest(trial));
  }
  for (var k = 0; k < INTERVALS; k++) {
    store_before(k, load_value(k));
    store_change(k, load_forecast(k));
  }
  store_cost_before(0, load_cost(0));
  measure_defects();
  solve.unmetBefore = solve.unmet;
  solve.share = select(1.0, LONGEST_MOVE / solve.longest, solve.longest > LONGEST_MOVE);
  shift(solve.share, solve.share);
}

// After shooting from the new point: accepts it, or goes half the way back.
fn accepts() -> bool {
  compare();
  let isStraight = solve.strain < MOST_STRAIN || solve.unmet < solve.unmetBefore;
  let isContained = solve.unmet < max(MOST_GROWTH * solve.unmetBefore, SOME_UNMET);
  let isSound = solve.curvature < MOST_CURVATURE && isStraight && isContained && is_finite(solve.curvature + solve.unmet);
  let accepted = isSound || solve.halvings == HALVINGS;
  if !accepted {
    solve.halvings += 1.0;
    solve.share *= 0.5;
    shift(-0.5, 0.5);
  }
  return accepted;
}

// Above one, the proximal weight was too small for this step.
fn step_load() -> f32 {
  return max(max(solve.curvature / AIMED_CURVATURE, solve.strain / AIMED_STRAIN), solve.longest / AIMED_MOVE);
}

fn shift(by: f32, keep: f32) {
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    store_point(k, add(load_point(k), by, step));
    store_step(k, add(Node(), keep, step));
  }
}

fn compare() {
  var size = 1e-10;
  for (var k = 0; k < NODES; k++) {
    let step = load_step(k);
    size += inner_product(step, step);
  }
  let costBefore = load_cost_before(0);
  let lastStep = load_step(INTERVALS);
  var beyond = get_cost(0, 1 + WIDTH) - costBefore[1 + WIDTH];
  for (var j = 0; j < WIDTH; j++) {
    beyond -= costBefore[1 + j] * lastStep[j];
  }
  var error = 0.0;
  var change = 0.0;
  for (var k = 0; k < INTERVALS; k++) {
    let value = load_value(k);
    let before = load_before(k);
    let forecast = load_change(k);
    let dual = load_dual(k);
    for (var i = 0; i < ROWS; i++) {
      let isLoose = i >= STATES && dual[i] == 0.0;
      let expected = select(solve.share * forecast[i], 0.0, isLoose);
      let miss = select(value[i] - before[i] - expected, 0.0, isLoose);
      beyond += dual[i] * miss;
      error += miss * miss;
      change += expected * expected;
    }
  }
  solve.curvature = 2.0 * beyond / (solve.prox * size + NOISE);
  solve.strain = sqrt(error / (size / f32(NODES * NODES) + FORECAST_SHARE * change + 1e-10));
  measure_defects();
}
