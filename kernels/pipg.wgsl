// The paper's customised PIPG; lib/solver/pipg.ts states the subproblem. The step that it finds is
// left in `candidate`. A case that is not `live` may go through an iteration beside one that is: its
// extrapolations run on, but its step and duals are kept.

const STOPS = INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE > 0.0;

// PIPG runs for thousands of iterations, so it asks less often than CHECK whether any case is left.
const PIPG_CHECK = 4 * CHECK;

// For the stopping test: the largest change and the largest size, primal and dual.
var<private> extremes: Sums;

fn iterate() {
  var live = solve.task == ITERATING;
  let sigma = (1.0 + POWER_BUFFER) * solve.sigma;
  let alpha = 2.0 / (PROX_WEIGHT + sqrt(PROX_WEIGHT * PROX_WEIGHT + 4.0 * OMEGA * sigma));
  if live && solve.inner == 0.0 {
    start_pipg();
  }
  if anyone(live) {
    // Within the loop, the dual step does this with the block that it has fetched.
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      fetch_block(k);
      pass_on(k, multiply_transposed(k, load_extrapolated_dual(k)));
    }
  }
  for (var done = 0; done < repeats() && anyone(live); done += PIPG_CHECK) {
    for (var n = done; n < min(repeats(), done + PIPG_CHECK); n++) {
      extremes = Sums();
      sync();
      primal_step(alpha, live);
      sync();
      dual_step(alpha, live);
      var isSolved = false;
      if STOPS {
        isSolved = is_solved(greatest(extremes));
      }
      if live {
        solve.inner += 1.0;
        live = solve.inner < solve.maxInnerIterations && !(isSolved && is_multiple(solve.inner, INNER_CHECK_EVERY));
        solve.task = select(SOLVED, ITERATING, live);
      }
    }
  }
}

fn start_pipg() {
  for (var k = first_own(); k < end_own(NODES); k++) {
    store_extrapolated_step(k, add(Node(), select(0.0, 1.0, WARM_PRIMAL), load_step(k)));
    store_candidate(k, load_step(k));
    if k < INTERVALS {
      store_extrapolated_dual(k, load_dual(k));
      store_surplus(k, State());
      store_deficit(k, State());
    }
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

// Whether anything will read this iteration's step and duals.
fn keeps(live: bool) -> bool {
  return live && (STOPS || solve.inner + 1.0 >= solve.maxInnerIterations);
}

fn note(isDual: bool, now: f32, last: f32) {
  if STOPS {
    for (var i = 0; i < 2; i++) {
      if isDual == (i == 1) {
        extremes[2 * i] = max(extremes[2 * i], abs(now - last));
        extremes[2 * i + 1] = max(extremes[2 * i + 1], max(abs(now), abs(last)));
      }
    }
  }
}

fn is_solved(all: Sums) -> bool {
  let primal = all[0] <= INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE * all[1];
  return primal && all[2] <= INNER_ABSOLUTE_TOLERANCE + INNER_RELATIVE_TOLERANCE * all[3];
}
