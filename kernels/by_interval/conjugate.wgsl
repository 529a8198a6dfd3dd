// The vector operations of ../conjugate.wgsl, for an invocation that owns whole nodes and intervals.

// Applies the duals' pending move to the primal step, projects that, and returns its squared norm.
fn project_candidate() -> f32 {
  var stepSquare = 0.0;
  for (var k = first_own(); k < end_own(NODES); k++) {
    let unprojected = add(load_unprojected(k), -solve.pendingLength, load_step_direction(k));
    store_unprojected(k, unprojected);
    let candidate = project_step(k, load_point(k), unprojected);
    store_candidate(k, candidate);
    offer_candidate(k, candidate);
    stepSquare += inner_product(candidate, over(candidate, load_inverse_metric(k)));
  }
  return stepSquare;
}

// Moves the duals, and finds their gradient g. Returns the inequalities' part of gᵀ M g and of
// gᵀ M (the last g), then `stepSquare` and gᵀ g.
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
    var most = 0.0;
    for (var i = 0; i < ROWS; i++) {
      dual[i] = select(lastDual[i], lastDual[i] + dualLength * direction[i], dualLength > 0.0);
      gradient[i] = value[i] + prediction[i];
      if i < STATES {
        most = max(most, abs(dual[i]));
      } else {
        dual[i] = select(dual[i], snap(i, dual[i]), dualLength > 0.0);
        gradient[i] = within_bounds(i, dual[i], gradient[i]);
      }
    }
    // The duals of the dynamics are seldom anywhere near their bounds.
    if perhaps(most > 0.5 * solve.penalty) {
      for (var i = 0; i < STATES; i++) {
        dual[i] = select(dual[i], snap(i, dual[i]), dualLength > 0.0);
        gradient[i] = within_bounds(i, dual[i], gradient[i]);
      }
    }
    for (var i = 0; i < ROWS; i++) {
      sums[3] += gradient[i] * gradient[i];
      if i >= STATES {
        let weighted = diagonal[i] * gradient[i];
        sums[0] += weighted * gradient[i];
        sums[1] += weighted * lastGradient[i];
      }
    }
    store_dual(k, dual);
    store_gradient(k, gradient);
    store_backward(k, states_of(gradient));
  }
  return sums;
}

// Substitutes forwards, yₖ = Lₖ⁻¹ (gₖ − Cₖ yₖ₋₁), and back, zₖ = Lₖ⁻ᵀ (yₖ − Cₖ₊₁ᵀ zₖ₊₁). That turns the defects' g
// in `backward` into M g. Adds their part of gᵀ M g, which is ‖y‖², and of the same product with the last
// gradient, to the first two sums. Each interval needs its neighbour, so one invocation visits them all.
fn substitute_through(others: Sums) -> Sums {
  var sums = others;
  let visited = select(0, INTERVALS, first_own() == 0);
  sync_memory();
  var y: State;
  for (var k = 0; k < visited; k++) {
    var g = load_backward(k);
    if k > 0 {
      g = less_coupled(k, g, y, STATES);
    }
    y = substitute(k, g, STATES);
    let last = load_forward(k);
    for (var i = 0; i < STATES; i++) {
      sums[0] += y[i] * y[i];
      sums[1] += y[i] * last[i];
    }
    store_forward(k, y);
  }
  for (var k = visited - 1; k >= 0; k--) {
    let z = substitute_transposed(k, y);
    store_backward(k, z);
    if k > 0 {
      y = less_coupled_back(k, load_forward(k - 1), z);
    }
  }
  sync_memory();
  return sums;
}

// Finds a direction that the longest step cannot take past a bound, and returns its slope.
fn choose_direction(beta: f32) -> f32 {
  var slope = 0.0;
  let perLongestStep = 1.0 / (GROWTH * solve.length * solve.prox);
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    let dual = load_dual(k);
    let gradient = load_gradient(k);
    let diagonal = load_diagonal(k);
    let factored = load_backward(k);
    let last = load_direction(k);
    var direction: Rows;
    for (var i = 0; i < ROWS; i++) {
      let preconditioned = select(factored[min(i, STATES - 1)], diagonal[i] * gradient[i], i >= STATES);
      let unclipped = next_direction(i, dual[i], gradient[i], preconditioned, beta * last[i]);
      direction[i] = clip_direction(i, dual[i], unclipped, perLongestStep);
      slope += direction[i] * gradient[i];
    }
    store_direction(k, direction);
    fetch_block(k);
    pass_on(k, multiply_transposed(k, direction));
  }
  return slope;
}

// The dual's curvature along the direction, by a secant through the projection.
fn measure_curvature() -> f32 {
  var curvature = 0.0;
  for (var k = first_own(); k < end_own(NODES); k++) {
    let gathered = gather(k);
    let stepDirection = times(load_inverse_metric(k), gathered);
    let length = max(solve.length, PROBE / sqrt(1.0 / HUGE + inner_product(stepDirection, stepDirection)));
    let probed = project_step(k, load_point(k), add(load_unprojected(k), -length, stepDirection));
    curvature += inner_product(add(load_candidate(k), -1.0, probed), gathered) / length;
    store_step_direction(k, stepDirection);
  }
  return curvature;
}
