// Measures how far a point is from stationary; lib/methods/scp/stationarity.ts says how.

fn measure_stationarity() {
  let newest = (AVERAGING + 1.0) / (solve.iteration + AVERAGING);
  var square = 0.0;
  var averaged = 0.0;
  var along = 0.0;
  for (var k = 0; k < NODES; k++) {
    let candidate = load_candidate(k);
    let descent = add(Node(), solve.prox, add(candidate, -solve.momentum, load_step(k)));
    var average = descent;
    if solve.iteration > 1.0 {
      average = add(add(Node(), newest, descent), 1.0 - newest, load_average(k));
    }
    store_average(k, average);
    let inverse = load_inverse_metric(k);
    square += inner_product(descent, over(descent, inverse));
    averaged += inner_product(average, over(average, inverse));
    along += inner_product(descent, over(candidate, inverse));
  }
  let size = clamp(abs(get_cost(0, 0)), LEAST_COST, 1.0);
  solve.stationarity = sqrt(f32(NODES) * square) / size;
  solve.averaged = sqrt(f32(NODES) * averaged) / size;
  solve.overshot = along < 0.0;
}
