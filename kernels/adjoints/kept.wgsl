// The adjoint sweep of ../linearise.wgsl. Each Runge-Kutta step's four Jacobians are formed once, and kept
// for all rows.

fn linearise_interval(k: i32) {
  let interval = begin_interval(k);
  for (var step = steps() - 1.0; step >= 0.0; step -= 1.0) {
    let stages = revisit(interval, step);
    var atStages: array<Jacobian, 4>;
    for (var i = 0; i < 4; i++) {
      atStages[i] = jacobian(k, stages.points[i]);
    }
    for (var row = 0; row < ROWS; row++) {
      var line: Line;
      for (var j = 0; j < STATES; j++) {
        line[j] = select(0.0, 1.0, j == row);
      }
      if step < steps() - 1.0 {
        line = load_row(k, row);
      }
      var theta = select(-1.0, 1.0, row < STATES);
      if SLOTS > 0 && row >= FIRST_SLOT {
        let place = load_place(k, row - FIRST_SLOT);
        theta = select(-1.0, 1.0, place.sample >= 0.0 && step < step_of(place.sample));
        if place.sample >= 0.0 && step == step_of(place.sample) {
          let along = place.sample * (1.0 / f32(SAMPLES));
          theta = along * steps() - step;
          line = sample_gradient(k, hold_controls(interval, interpolate(stages, theta), along), place);
        }
      }
      if theta >= 0.0 {
        line = pull_back(row, line, atStages, step, theta);
      }
      store_row(k, row, line);
    }
  }
}

// Carries a row from the fraction `theta` of a step to the step's start. The step is x(θ) = x + Σ bₛ(θ)
// f(zₛ), with stages zₛ = x + cₛ h f(zₛ₋₁). So with p the row's gradient at x(θ),
//
//     aₛ = ∇f(zₛ)ᵀ (bₛ(θ) p + cₛ₊₁ h aₛ₊₁)    for s = 4, ..., 1,
//
// and the gradient at the start is p + Σ aₛ. The controls' part of aₛ is shared between the nodes.
fn pull_back(row: i32, seed: Line, atStages: array<Jacobian, 4>, step: f32, theta: f32) -> Line {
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
    ofStage = jacobian_transposed(row, atStages[3 - i], ofRate);
    line = spread(line, ofStage, (step + stage_at(3 - i)) / steps());
  }
  return line;
}
