// The fast method. Its stages, in order: advance, shoot, review, linearise, prepare, factor, iterate.
// lib/methods/scp/fast.ts says what the phases are.

fn advance() {
  if solve.task == SOLVED {
    solve.iteration += 1.0;
    solve.innerTotal += solve.inner;
    measure_stationarity();
    take_step();
    solve.task = SHOOTING;
  }
  if exchange_jobs() {
    solve.penalty = PENALTY * read_mail(MAIL_PENALTY_FACTOR);
    solve.leastViolation = HUGE;
    for (var k = 0; k < NODES; k++) {
      for (var n = 0; n < WIDTH; n++) {
        set_inverse_metric(k, n, read_mail(MAIL_INVERSE_METRIC + k * WIDTH + n));
      }
    }
  }
}

fn review() {
  if solve.task == SHOOTING {
    if solve.iteration == 0.0 {
      measure_samples();
      solve.task = LINEARISING;
    } else if accepts() {
      conclude(decide());
      adapt();
    }
    if solve.task == LINEARISING {
      pose_subproblem();
    }
  }
}

fn linearise() {
  if solve.task == LINEARISING {
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      select_slots(k);
      linearise_interval(k);
      keep_gradient(k, scale_inequalities(k));
    }
  }
}

fn prepare() {
  if solve.task == LINEARISING {
    for (var k = first_own(); k < end_own(NODES); k++) {
      if k < INTERVALS {
        form_curvature(k);
      }
      start_conjugate(k);
    }
  }
}

fn factor() {
  if solve.task == LINEARISING {
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      factor_interval(k);
    }
  }
}

fn pose_subproblem() {
  solve.prox = solve.weight / f32(NODES);
  let momentum = min(MOMENTUM, solve.streak / (solve.streak + MOMENTUM_DELAY));
  solve.momentum = select(0.0, momentum, solve.phase == PHASE_DESCENDING);
  solve.length = 1.0;
  solve.inner = 0.0;
  solve.gradientSquare = 0.0;
  solve.gain = 0.0;
  solve.pendingLength = 0.0;
}

// A solve has converged when the gradient or its average has met the tolerance, the point has then
// been made feasible, and the gradient there is still within SCATTER times the tolerance.
fn decide() -> f32 {
  let isNear = solve.stationarity <= SCATTER * TOLERANCE;
  var outcome = select(OUTCOME_RUNNING, OUTCOME_ITERATION_LIMIT, solve.iteration >= solve.maxIterations);
  let isSaturated = is_saturated();
  var hasStalled = false;
  if isSaturated {
    hasStalled = has_stalled();
  }
  if hasStalled {
    outcome = OUTCOME_INFEASIBLE;
  } else if solve.phase == PHASE_DESCENDING {
    let isStationary = isNear && min(solve.stationarity, solve.averaged) <= TOLERANCE;
    solve.phase = select(PHASE_DESCENDING, PHASE_RESTORING, isStationary && !isSaturated);
  } else {
    if is_feasible() {
      if isNear {
        outcome = OUTCOME_CONVERGED;
      } else if solve.phase == PHASE_RESTORING {
        solve.phase = PHASE_CONFIRMING;
      } else {
        solve.phase = PHASE_DESCENDING;
        solve.weight = solve.descentWeight;
      }
    }
  }
  let isFinite = is_finite(solve.violation + get_cost(0, 0) + solve.stationarity);
  return select(OUTCOME_NUMERICAL_ERROR, outcome, isFinite);
}

// Whether a dual is at the penalty, so that the subproblem leaves its row violated.
fn is_saturated() -> bool {
  var most = 0.0;
  for (var k = 0; k < INTERVALS; k++) {
    let dual = load_dual(k);
    for (var i = 0; i < ROWS; i++) {
      most = max(most, abs(dual[i]));
    }
  }
  return most >= solve.penalty;
}

// Counts the iterations with a dual at the penalty and no fall in the violation, and says when there are too
// many.
fn has_stalled() -> bool {
  solve.stalled += 1.0;
  if solve.violation < PROGRESS * solve.leastViolation {
    solve.leastViolation = solve.violation;
    solve.stalled = 0.0;
  }
  return solve.stalled >= PATIENCE;
}

fn is_feasible() -> bool {
  return solve.highest <= LEFTOVER * LIMIT_TOLERANCE * solve.toleranceFactor && solve.defect <= FEASIBILITY * solve.toleranceFactor;
}

// Adapts the proximal weight w. In the descent w ← w √weight_ratio, within limits: half the way, in the
// logarithm, to the weight that would have suited the last step.
fn adapt() {
  solve.streak = select(solve.streak + 1.0, 0.0, solve.overshot || solve.stepLength < 1.0);
  if solve.phase != PHASE_DESCENDING {
    solve.weight = min(solve.weight * MOST_RISE, MOST_RESTORING_RISE * solve.descentWeight);
  } else {
    let mostFall = select(MOST_FALL_UNSOLVED, MOST_FALL, solve.inner < solve.maxInnerIterations);
    solve.weight = max(solve.weight * clamp(sqrt(weight_ratio()), mostFall, MOST_RISE), LEAST_WEIGHT);
    solve.descentWeight = solve.weight;
  }
}
