// The fast method. Its stages, in order: advance, shoot, review, linearise, prepare, iterate.
// lib/solver/fast.ts says what the phases are.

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
    solve.stationarity = HUGE;
    solve.leastViolation = HUGE;
  }
}

fn review() {
  if solve.task == SHOOTING {
    if solve.iteration == 0.0 {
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
      keep_gradient(k, begin_preconditioner(k));
    }
  }
}

fn prepare() {
  if solve.task == LINEARISING {
    for (var k = first_own(); k < end_own(NODES); k++) {
      if k < INTERVALS {
        finish_preconditioner(k);
      }
      start_conjugate(k);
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

fn decide() -> f32 {
  let isSaturated = is_saturated();
  var isStuck = false;
  if isSaturated {
    isStuck = is_stuck();
  } else if solve.phase == PHASE_DESCENDING {
    let isLate = solve.maxIterations > LEAST_FOR_RESERVE && solve.iteration >= solve.maxIterations - RESERVE;
    solve.phase = select(select(PHASE_DESCENDING, PHASE_WINDING_UP, isLate), PHASE_RESTORING, is_stationary());
  }
  var outcome = select(OUTCOME_RUNNING, OUTCOME_ITERATION_LIMIT, solve.iteration >= solve.maxIterations);
  if solve.phase != PHASE_DESCENDING {
    if is_feasible() {
      outcome = finish(outcome);
    }
  }
  outcome = select(outcome, OUTCOME_INFEASIBLE, isStuck);
  let isFinite = is_finite(solve.violation + get_cost(0, 0) + solve.stationarity);
  return select(OUTCOME_NUMERICAL_ERROR, outcome, isFinite);
}

// Whether the gradient is small, or its average is while the steps go to and fro.
fn is_stationary() -> bool {
  let hasArrived = solve.stationarity <= TOLERANCE && solve.lastStationarity <= ARRIVING * TOLERANCE;
  let isCircling = solve.iteration > SETTLING && solve.averaged <= TOLERANCE && solve.stationarity <= max(CIRCLING * TOLERANCE, LEAST_CIRCLING);
  return (hasArrived || isCircling) && weight_ratio() <= CALM_RATIO;
}

// The outcome when the descent has ended and the point is feasible.
fn finish(otherwise: f32) -> f32 {
  var outcome = otherwise;
  if solve.phase == PHASE_WINDING_UP {
    outcome = OUTCOME_ITERATION_LIMIT;
  } else if solve.stationarity <= max(RELAPSE * TOLERANCE, LEAST_RELAPSE) {
    outcome = OUTCOME_CONVERGED;
  } else if solve.phase == PHASE_RESTORING {
    solve.phase = PHASE_CONFIRMING;
  } else {
    solve.phase = PHASE_DESCENDING;
    solve.weight = RESUMING_RISE * solve.descentWeight;
  }
  return outcome;
}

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

// Raises the penalty when progress has stalled, until that is shown not to help.
fn is_stuck() -> bool {
  var isStuck = false;
  solve.stalled += 1.0;
  if solve.violation < PROGRESS * solve.leastViolation {
    solve.leastViolation = solve.violation;
    solve.stalled = 0.0;
  } else if solve.stalled >= PATIENCE {
    isStuck = solve.raises == RAISES;
    solve.raises += 1.0;
    solve.penalty *= select(PENALTY_RISE, 1.0, isStuck);
    solve.stalled = 0.0;
    solve.phase = PHASE_DESCENDING;
  }
  return isStuck;
}

fn is_feasible() -> bool {
  var highest = IGNORED;
  if SLOTS > 0 {
    for (var place = 0; place < INTERVALS * (SAMPLES + 1); place++) {
      let excesses = load_samples(place);
      for (var i = 0; i < SAMPLED; i++) {
        highest = max(highest, excesses[i]);
      }
    }
  }
  return highest <= LEFTOVER * LIMIT_TOLERANCE * solve.toleranceFactor && solve.defect <= FEASIBILITY * solve.toleranceFactor;
}

fn adapt() {
  solve.streak = select(solve.streak + 1.0, 0.0, solve.overshot || solve.stepLength < 1.0);
  if solve.phase != PHASE_DESCENDING {
    solve.weight = min(solve.weight * RESTORING_RISE, MOST_RESTORING_RISE * solve.descentWeight);
  } else {
    let mostFall = select(MOST_FALL_UNSOLVED, MOST_FALL, solve.inner < solve.maxInnerIterations);
    let factor = clamp(op_pow(weight_ratio(), RESPONSE), mostFall, MOST_RISE);
    solve.weight = max(solve.weight * factor * select(1.0, HALVED_RISE, solve.halvings > 0.0), LEAST_WEIGHT);
    solve.descentWeight = solve.weight;
  }
}
