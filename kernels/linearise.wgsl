// Finds each interval's block [A B⁻ B⁺]: the exact derivatives of what `shoot` computes.
//
// Every row is a function of the state at some point of the interval: its end for the dynamics, a
// sample for a slot. So each is one adjoint, carried back from there through the steps. That is done
// by one of the files in adjoints/.

// Integrates from the interval's start to `step` again. That costs less than the adjoints, and stores
// nothing.
fn revisit(interval: Interval, step: f32) -> Stages {
  var stages: Stages;
  var state = state_of(interval.here);
  for (var earlier = 0.0; earlier <= step; earlier += 1.0) {
    stages = evaluate(interval, state, earlier);
    state = interpolate(stages, 1.0);
  }
  return stages;
}

fn sample_gradient(k: i32, z: Node, place: Place) -> Line {
  var weights: Excesses;
  for (var i = 0; i < SAMPLED; i++) {
    weights[i] = select(0.0, 1.0, place.constraint == f32(i));
  }
  return spread(Line(), excess_gradient(k, z, weights), place.sample * (1.0 / f32(SAMPLES)));
}

// Adds a gradient at the fraction `along` of the interval to a row. Its control entries are split between the
// two nodes, with the weights 1 − along and along.
fn spread(line: Line, gradient: Node, along: f32) -> Line {
  var sum = line;
  for (var j = 0; j < STATES; j++) {
    sum[j] += gradient[j];
  }
  for (var j = STATES; j < WIDTH; j++) {
    sum[j] += (1.0 - along) * gradient[j];
    sum[CONTROLS + j] += along * gradient[j];
  }
  return sum;
}
