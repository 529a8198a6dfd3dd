// The paper's method. Its stages, in order: advance, shoot, review, linearise, power, iterate.

fn advance() {
  if solve.task == SOLVED {
    solve.iteration += 1.0;
    solve.innerTotal += solve.inner;
    solve.stationarity = 0.0;
    for (var k = 0; k < NODES; k++) {
      let step = load_candidate(k);
      store_step(k, step);
      store_point(k, add(load_point(k), 1.0, step));
      solve.stationarity = max(solve.stationarity, largest(step));
    }
    solve.task = SHOOTING;
  }
  if exchange_jobs() {
    solve.weight = PROX_WEIGHT;
  }
}

fn review() {
  if solve.task == SHOOTING {
    solve.task = LINEARISING;
    solve.sigma = 1.0;
    solve.powers = 0.0;
    solve.inner = 0.0;
    if solve.iteration > 0.0 {
      measure_defects();
      conclude(decide());
    }
  }
}

fn linearise() {
  if solve.task == LINEARISING {
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      linearise_interval(k);
      seed_power(k);
    }
  }
}

fn decide() -> f32 {
  let hasSettled = solve.stationarity <= STEP_TOLERANCE;
  var outcome = OUTCOME_RUNNING;
  if hasSettled && solve.defect <= FEASIBILITY * solve.toleranceFactor {
    outcome = OUTCOME_CONVERGED;
  } else if solve.iteration >= solve.maxIterations {
    outcome = select(OUTCOME_ITERATION_LIMIT, OUTCOME_INFEASIBLE, hasSettled && solve.defect > STEP_TOLERANCE);
  }
  return select(OUTCOME_NUMERICAL_ERROR, outcome, is_finite(solve.violation + get_cost(0, 0)));
}
