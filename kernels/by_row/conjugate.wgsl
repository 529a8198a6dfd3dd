// The vector operations of ../conjugate.wgsl, for an invocation that owns single rows and at most one node. A
// node's vectors are processed a quad (four floats) at a time, so that few are in registers at once. The
// substitutions are in ../layouts/rowwise_factor.wgsl.

// W times a quad of node k. The entries that pad a node are zero in both.
fn over_metric(quad: vec4f, k: i32, j: i32) -> vec4f {
  return quad / max(quad_inverse_metric(k, j), vec4f(1.0 / HUGE));
}

// Applies the duals' pending move to the primal step, projects that, and returns its squared norm.
fn project_candidate() -> f32 {
  var stepSquare = 0.0;
  if own < NODES {
    var z: NodeQuads;
    for (var j = 0; j < NODE_QUADS; j++) {
      let unprojected = quad_unprojected(own, j) - solve.pendingLength * quad_step_direction(own, j);
      set_quad_unprojected(own, j, unprojected);
      z[j] = quad_point(own, j) + unprojected;
    }
    z = project_quads(own, z);
    let k = afresh(own, 0);
    for (var j = 0; j < NODE_QUADS; j++) {
      let candidate = z[j] - quad_point(k, j);
      set_quad_candidate(k, j, candidate);
      stepSquare += dot(candidate, over_metric(candidate, k, j));
    }
  }
  return stepSquare;
}

// Moves the duals, and finds their gradient g. Returns the inequalities' part of gᵀ M g and of
// gᵀ M (the last g), then `stepSquare` and gᵀ g.
fn measure_gradient(stepSquare: f32) -> Sums {
  var sums = Sums(0.0, 0.0, stepSquare, 0.0);
  let dualLength = solve.pendingLength * solve.prox;
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      let row = row_of(i);
      own_prediction[i] = multiply_row(i);
      own_dual[i] = select(own_dual[i], snap(row, own_dual[i] + dualLength * own_direction[i]), dualLength > 0.0);
      let slope = within_bounds(row, own_dual[i], own_value[i] + own_prediction[i]);
      let weighted = select(own_diagonal[i] * slope, 0.0, row < STATES);
      sums[0] += weighted * slope;
      sums[1] += weighted * own_gradient[i];
      sums[3] += slope * slope;
      own_gradient[i] = slope;
    }
  }
  return sums;
}

// Finds a direction that the longest step cannot take past a bound, and returns its slope.
fn choose_direction(beta: f32) -> f32 {
  var slope = 0.0;
  let perLongestStep = 1.0 / (GROWTH * solve.length * solve.prox);
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      let gradient = own_gradient[i];
      let preconditioned = select(own_backward[i], own_diagonal[i] * gradient, row_of(i) >= STATES);
      let unclipped = next_direction(row_of(i), own_dual[i], gradient, preconditioned, beta * own_direction[i]);
      own_direction[i] = clip_direction(row_of(i), own_dual[i], unclipped, perLongestStep);
      slope += own_direction[i] * gradient;
    }
  }
  multiply_columns(own_direction);
  return slope;
}

// The dual's curvature along the direction, by a secant through the projection.
fn measure_curvature() -> f32 {
  var curvature = 0.0;
  if own < NODES {
    var z = quads_of(gather(own));
    var square = 1.0 / HUGE;
    for (var j = 0; j < NODE_QUADS; j++) {
      z[j] *= quad_inverse_metric(afresh(own, 1), j);
      square += dot(z[j], z[j]);
    }
    let length = max(solve.length, PROBE / sqrt(square));
    for (var j = 0; j < NODE_QUADS; j++) {
      set_quad_step_direction(own, j, z[j]);
      z[j] = quad_point(own, j) + (quad_unprojected(own, j) - length * z[j]);
    }
    z = project_quads(own, z);
    let k = afresh(own, 0);
    for (var j = 0; j < NODE_QUADS; j++) {
      let probed = z[j] - quad_point(k, j);
      curvature += dot(quad_candidate(k, j) - probed, over_metric(quad_step_direction(k, j), k, j));
    }
    curvature /= length;
  }
  return curvature;
}
