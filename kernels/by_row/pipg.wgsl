// The vector operations of ../pipg.wgsl, for an invocation that owns single rows and at most one node. A
// node's vectors are processed a quad (four floats) at a time, so that few are in registers at once.

fn start_duals() {
  own_extrapolated_dual = own_dual;
  own_surplus = OwnRows();
  own_deficit = OwnRows();
}

// Kᵀη, for the next primal step.
fn pass_on_duals() {
  multiply_columns(own_extrapolated_dual);
}

// d = Π(ζ − α (w_prox ζ + w_cost g + Kᵀη)), where ζ and η are the extrapolated step and duals.
fn primal_step(alpha: f32, live: bool) {
  if own < NODES {
    var lagrangianGradient = gather(own);
    if own == INTERVALS {
      for (var j = 0; j < WIDTH; j++) {
        lagrangianGradient[j] += COST_WEIGHT * quad_cost(0, (1 + j) / 4)[(1 + j) % 4];
      }
    }
    var z = quads_of(lagrangianGradient);
    for (var j = 0; j < NODE_QUADS; j++) {
      let extrapolated = quad_extrapolated_step(own, j);
      z[j] = quad_point(own, j) + (extrapolated - alpha * (z[j] + PROX_WEIGHT * extrapolated));
    }
    z = project_quads(own, z);
    let k = afresh(own, 0);
    for (var j = 0; j < NODE_QUADS; j++) {
      z[j] -= quad_point(k, j);
      let extrapolated = quad_extrapolated_step(k, j);
      let ahead = z[j] - extrapolated;
      set_quad_extrapolated_step(k, j, extrapolated + RHO * ahead);
      set_quad_reflected(k, j, z[j] + ahead);
    }
    if keeps(live) {
      for (var j = 0; j < NODE_QUADS; j++) {
        let last = quad_candidate(k, j);
        for (var i = 0; i < 4; i++) {
          note(false, z[j][i], last[i]);
        }
        set_quad_candidate(k, j, z[j]);
      }
    }
  }
}

// μ± = max(0, its extrapolation − α (w_ep ± η)), and then λ = η + β (the rows at the reflected variables).
fn dual_step(alpha: f32, live: bool) {
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      let isDefect = row_of(i) < STATES;
      let extrapolated = own_extrapolated_dual[i];
      var product = multiply_row(i);
      if isDefect {
        let plus = max(0.0, own_surplus[i] - alpha * (PENALTY + extrapolated));
        let minus = max(0.0, own_deficit[i] - alpha * (PENALTY - extrapolated));
        note(false, plus - minus, own_surplus[i] - own_deficit[i]);
        product += 2.0 * (plus - minus) - (own_surplus[i] - own_deficit[i]);
        own_surplus[i] += RHO * (plus - own_surplus[i]);
        own_deficit[i] += RHO * (minus - own_deficit[i]);
      }
      let unclipped = extrapolated + OMEGA * alpha * (own_value[i] + product);
      let dual = select(max(0.0, unclipped), unclipped, isDefect);
      own_extrapolated_dual[i] += RHO * (dual - extrapolated);
      if keeps(live) {
        note(true, dual, own_dual[i]);
        own_dual[i] = dual;
      }
    }
  }
  pass_on_duals();
}
