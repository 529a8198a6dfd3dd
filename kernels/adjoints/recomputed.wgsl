// The adjoint sweep of ../linearise.wgsl, for a GPU whose registers do not hold a Runge-Kutta step's four
// Jacobians. Each row forms them again, and uses each entry as soon as it is formed.

fn linearise_interval(k: i32) {
  _ = begin_interval(k);
  for (var step = steps() - 1.0; step >= 0.0; step -= 1.0) {
    // The nodes are read again for each step, so that they take no registers during the sweep of the rows.
    let interval = begin_interval(k);
    let stages = revisit(interval, step);
    // The slots' adjoints are seeded first, so that the step's rates need not be kept.
    for (var slot = 0; slot < SLOTS; slot++) {
      let place = load_place(k, slot);
      if place.sample >= 0.0 && step == step_of(place.sample) {
        let along = place.sample * (1.0 / f32(SAMPLES));
        let z = hold_controls(interval, interpolate(stages, along * steps() - step), along);
        store_row(k, FIRST_SLOT + slot, sample_gradient(k, z, place));
      }
    }
    for (var row = 0; row < ROWS; row++) {
      // The fraction of this step that lies before the row's point. It is negative if none does.
      var theta = select(-1.0, 1.0, row < STATES);
      if SLOTS > 0 && row >= FIRST_SLOT {
        let sample = load_place(k, row - FIRST_SLOT).sample;
        let fraction = min(1.0, sample * (1.0 / f32(SAMPLES)) * steps() - step);
        theta = select(-1.0, fraction, sample >= 0.0 && step <= step_of(sample));
      }
      var line: Line;
      for (var j = 0; j < STATES; j++) {
        line[j] = select(0.0, 1.0, j == row);
      }
      if step < steps() - 1.0 || (row >= FIRST_SLOT && theta >= 0.0) {
        line = load_row(k, row);
      }
      if theta >= 0.0 {
        line = pull_back(k, line, stages.points, step, theta);
      }
      store_row(k, row, line);
    }
  }
}

// Carries a row from the fraction `theta` of a step to the step's start; kept.wgsl has the equations.
fn pull_back(k: i32, seed: Line, points: array<Node, 4>, step: f32, theta: f32) -> Line {
  let weights = weigh(theta);
  var line = seed;
  var ofStage: Node;
  for (var i = 0; i < 4; i++) {
    let offset = stage_at(4 - i) * step_length();
    var ofRate: State;
    for (var j = 0; j < STATES; j++) {
      ofRate[j] = weights[3 - i] * seed[j];
      if i > 0 {
        ofRate[j] += offset * ofStage[j];
      }
    }
    // The controls are read again too, which frees their registers and those of every value that depends only
    // on them.
    let along = (step + stage_at(3 - i)) / steps();
    let z = hold_controls(begin_interval(afresh(k, i)), state_of(points[3 - i]), along);
    ofStage = rate_gradient(k, z, ofRate);
    line = spread(line, ofStage, along);
  }
  return line;
}
