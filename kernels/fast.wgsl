// The fast method. Its stages, in order: advance, shoot, review, linearise, prepare, iterate.

fn advance() {
  if solve.phase == SOLVED {
    solve.iteration += 1.0;
    solve.innerTotal += solve.inner;
    measure_stationarity();
    take_step();
    solve.phase = SHOOTING;
  }
  if exchange_jobs() {
    solve.penalty = PENALTY * read_mail(MAIL_SEVERITY);
    solve.stationarity = HUGE;
    solve.leastUnmet = HUGE;
  }
}

fn review() {
  if solve.phase == SHOOTING {
    if solve.iteration == 0.0 {
      solve.phase = LINEARISING;
    } else if accepts() {
      conclude(decide());
      adapt();
    }
    if solve.phase == LINEARISING {
      pose_subproblem();
    }
  }
}

fn linearise() {
  if solve.phase == LINEARISING {
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      select_slots(k);
      linearise_interval(k);
      keep_pull(k, weigh_columns(k));
    }
  }
}

fn prepare() {
  if solve.phase == LINEARISING {
    for (var k = first_own(); k < end_own(NODES); k++) {
      if k < INTERVALS {
        find_strides(k);
      }
      start_conjugate(k);
    }
  }
}

fn pose_subproblem() {
  solve.prox = solve.weight / f32(NODES);
  let momentum = min(MOMENTUM, solve.run / (solve.run + MOMENTUM_DELAY));
  solve.momentum = select(momentum, 0.0, solve.finishing);
  solve.length = 1.0;
  solve.inner = 0.0;
  solve.square = 0.0;
  solve.gain = 0.0;
  solve.climb = 0.0;
}

fn decide() -> f32 {
  let isSaturated = is_saturated();
  var isStuck = false;
  if isSaturated {
    isStuck = is_stuck();
  } else if !solve.finishing {
    let hasArrived = solve.stationarity <= TOLERANCE && solve.lastStationarity <= 2.0 * TOLERANCE;
    let isCircling = solve.iteration > SETTLING && solve.averaged <= TOLERANCE && solve.stationarity <= max(10.0 * TOLERANCE, 0.1);
    solve.stationary = (hasArrived || isCircling) && step_load() <= CALM_LOAD;
    let isLate = solve.maxIterations > 4.0 * RESERVE && solve.iteration >= solve.maxIterations - RESERVE;
    solve.finishing = solve.stationary || isLate;
  }
  var outcome = select(OUTCOME_RUNNING, OUTCOME_ITERATION_LIMIT, solve.iteration >= solve.maxIterations);
  if solve.finishing {
    if is_feasible() {
      outcome = finish(outcome);
    }
  }
  outcome = select(outcome, OUTCOME_INFEASIBLE, isStuck);
  let isFinite = is_finite(solve.unmet + get_cost(0, 0) + solve.stationarity);
  return select(OUTCOME_NUMERICAL_ERROR, outcome, isFinite);
}

// The outcome when finishing has reached a feasible point.
fn finish(otherwise: f32) -> f32 {
  var outcome = otherwise;
  if !solve.stationary {
    outcome = OUTCOME_ITERATION_LIMIT;
  } else if solve.stationarity <= max(RELAPSE * TOLERANCE, LEAST_RELAPSE) {
    outcome = OUTCOME_CONVERGED;
  } else {
    // The step that restored feasibility shows in the gradient too, so one more is given.
    solve.finishing = !solve.wasFeasible;
    solve.wasFeasible = solve.finishing;
    solve.weight = select(2.0 * solve.cruisingWeight, solve.weight, solve.finishing);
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
  if solve.unmet < 0.8 * solve.leastUnmet {
    solve.leastUnmet = solve.unmet;
    solve.stalled = 0.0;
  } else if solve.stalled >= PATIENCE {
    isStuck = solve.raises == RAISES;
    solve.raises += 1.0;
    solve.penalty *= 10.0;
    solve.stalled = 0.0;
    solve.finishing = false;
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
  return highest <= LEFTOVER * LIMIT_TOLERANCE * solve.strictness && solve.defect <= FEASIBILITY * solve.strictness;
}

fn adapt() {
  solve.run = select(solve.run + 1.0, 0.0, solve.overshot || solve.share < 1.0);
  if solve.finishing {
    solve.weight = min(solve.weight * FINISHING_RISE, 100.0 * solve.cruisingWeight);
  } else {
    let mostFall = select(MOST_FALL_UNSOLVED, MOST_FALL, solve.inner < solve.maxInnerIterations);
    let factor = clamp(op_pow(max(step_load(), 1e-9), RESPONSE), mostFall, MOST_RISE);
    solve.weight = max(solve.weight * factor * select(1.0, 1.5, solve.halvings > 0.0), LEAST_WEIGHT);
    solve.cruisingWeight = solve.weight;
  }
}
