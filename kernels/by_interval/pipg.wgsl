// The vector operations of ../pipg.wgsl, for an invocation that owns whole nodes and intervals.

fn start_duals() {
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    store_extrapolated_dual(k, load_dual(k));
    store_surplus(k, State());
    store_deficit(k, State());
  }
}

// Forms Kᵀη for the first iteration. Later, `dual_step` forms it while it has the block at hand.
fn pass_on_duals() {
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    fetch_block(k);
    pass_on(k, multiply_transposed(k, load_extrapolated_dual(k)));
  }
}

// d = Π(ζ − α (w_prox ζ + w_cost g + Kᵀη)), where ζ and η are the extrapolated step and duals.
fn primal_step(alpha: f32, live: bool) {
  for (var k = first_own(); k < end_own(NODES); k++) {
    let extrapolated = load_extrapolated_step(k);
    var lagrangianGradient = gather(k);
    if k == INTERVALS {
      lagrangianGradient = add(lagrangianGradient, COST_WEIGHT, cost_gradient(k));
    }
    let step = project_step(k, load_point(k), add(extrapolated, -alpha, add(lagrangianGradient, PROX_WEIGHT, extrapolated)));
    let ahead = add(step, -1.0, extrapolated);
    store_extrapolated_step(k, add(extrapolated, RHO, ahead));
    let reflected = add(step, 1.0, ahead);
    store_reflected(k, reflected);
    offer_reflected(k, reflected);
    if keeps(live) {
      let last = load_candidate(k);
      for (var j = 0; j < WIDTH; j++) {
        note(false, step[j], last[j]);
      }
      store_candidate(k, step);
    }
  }
}

// μ± = max(0, its extrapolation − α (w_ep ± η)), and then λ = η + β (the rows at the reflected variables).
fn dual_step(alpha: f32, live: bool) {
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    fetch_block(k);
    var rows = multiply(k, load_reflected(k), next_reflected(k));
    var extrapolated = load_extrapolated_dual(k);
    var surplus = load_surplus(k);
    var deficit = load_deficit(k);
    for (var i = 0; i < STATES; i++) {
      let plus = max(0.0, surplus[i] - alpha * (PENALTY + extrapolated[i]));
      let minus = max(0.0, deficit[i] - alpha * (PENALTY - extrapolated[i]));
      note(false, plus - minus, surplus[i] - deficit[i]);
      rows[i] += 2.0 * (plus - minus) - (surplus[i] - deficit[i]);
      surplus[i] += RHO * (plus - surplus[i]);
      deficit[i] += RHO * (minus - deficit[i]);
    }
    store_surplus(k, surplus);
    store_deficit(k, deficit);
    let value = load_value(k);
    var dual: Rows;
    for (var i = 0; i < ROWS; i++) {
      dual[i] = extrapolated[i] + OMEGA * alpha * (value[i] + rows[i]);
      if i >= STATES {
        dual[i] = max(0.0, dual[i]);
      }
      extrapolated[i] += RHO * (dual[i] - extrapolated[i]);
    }
    store_extrapolated_dual(k, extrapolated);
    pass_on(k, multiply_transposed(k, extrapolated));
    if keeps(live) {
      let last = load_dual(k);
      for (var i = 0; i < ROWS; i++) {
        note(true, dual[i], last[i]);
      }
      store_dual(k, dual);
    }
  }
}
