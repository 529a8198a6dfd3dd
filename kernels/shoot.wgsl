// Multiple shooting: flies each interval from its own node, and finds the value of every row.

// Stands for a sample that no slot should take.
const IGNORED = -HUGE;

fn shoot() {
  if solve.task == SHOOTING {
    for (var k = first_own(); k < end_own(INTERVALS); k++) {
      shoot_interval(k);
    }
  }
}

fn shoot_interval(k: i32) {
  let interval = begin_interval(k);
  var state = state_of(interval.here);
  for (var step = 0.0; step < steps(); step += 1.0) {
    let stages = evaluate(interval, state, step);
    if SLOTS > 0 {
      take_samples(k, interval, stages, step);
    }
    state = interpolate(stages, 1.0);
  }
  var value = bound_values(interval);
  for (var i = 0; i < STATES; i++) {
    value[i] = state[i] - interval.next[i];
  }
  store_value(k, value);
  for (var slot = 0; slot < SLOTS; slot++) {
    var height = -1.0;
    let held = load_place(k, slot);
    if held.sample >= 0.0 {
      height = scan(k, held.constraint, held.sample, held.sample, -HUGE).height;
    }
    set_value(k, FIRST_SLOT + slot, height);
  }
  if k == INTERVALS - 1 {
    store_cost(0, cost(interval.next));
  }
}

fn take_samples(k: i32, interval: Interval, stages: Stages, step: f32) {
  for (var sample = 0; sample <= SAMPLES; sample++) {
    if step_of(f32(sample)) == step {
      let along = f32(sample) * (1.0 / f32(SAMPLES));
      let state = interpolate(stages, along * steps() - step);
      var excesses = excess(k, hold_controls(interval, state, along));
      let atNode = sample == 0 || sample == SAMPLES;
      let allowance = select(ALLOWANCE * LIMIT_TOLERANCE * solve.toleranceFactor, 0.0, atNode);
      for (var i = 0; i < SAMPLED; i++) {
        excesses[i] = select(IGNORED, excesses[i] - allowance, is_sampled(i, k, sample));
      }
      store_samples(k * (SAMPLES + 1) + sample, excesses);
    }
  }
}

fn bound_values(interval: Interval) -> Rows {
  var value: Rows;
  let range = step_range(interval.here);
  let mean = 0.5 * (interval.here[WIDTH - 1] + interval.next[WIDTH - 1]);
  for (var i = 0; i < STEP_ROWS; i++) {
    value[STATES + i] = select(mean - range[i], range[i] - mean, i == 0);
  }
  if HAS_VIOLATION_ROW {
    value[FIRST_SLOT - 1] = interval.next[STATES - 1] - interval.here[STATES - 1] - EPSILON * solve.toleranceFactor;
  }
  return value;
}
