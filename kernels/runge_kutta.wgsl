// Classical Runge-Kutta across one interval, with the controls held to first order.

struct Interval {
  k: i32,
  here: Node,
  next: Node,
}

// One step: the state at its start, its four points, and the rate at each.
struct Stages {
  state: State,
  points: array<Node, 4>,
  rates: array<State, 4>,
}

// Whether the current interval is a jump between phases: one step, with all stages at its start.
var<private> jumping: bool;

fn begin_interval(k: i32) -> Interval {
  if HAS_JUMPS {
    jumping = is_jump(k);
  }
  return Interval(k, load_point(k), load_point(k + 1));
}

fn steps() -> f32 {
  return select(solve.steps, 1.0, HAS_JUMPS && jumping);
}

// Where in a step each stage lies.
fn stage_at(stage: i32) -> f32 {
  return select(f32((stage + 1) / 2) * 0.5, 0.0, HAS_JUMPS && jumping);
}

// The length of a step in normalised time.
fn step_length() -> f32 {
  return 1.0 / (f32(INTERVALS) * steps());
}

fn state_of(z: Node) -> State {
  var state: State;
  for (var j = 0; j < STATES; j++) {
    state[j] = z[j];
  }
  return state;
}

// A state, with the controls at `along` of the interval.
fn hold_controls(interval: Interval, state: State, along: f32) -> Node {
  var z: Node;
  for (var j = 0; j < STATES; j++) {
    z[j] = state[j];
  }
  for (var j = STATES; j < WIDTH; j++) {
    z[j] = interval.here[j] + along * (interval.next[j] - interval.here[j]);
  }
  return z;
}

fn evaluate(interval: Interval, state: State, step: f32) -> Stages {
  var stages: Stages;
  stages.state = state;
  var last: State;
  for (var i = 0; i < 4; i++) {
    var ahead = state;
    let offset = stage_at(i) * step_length();
    if i > 0 {
      for (var j = 0; j < STATES; j++) {
        ahead[j] += offset * last[j];
      }
    }
    stages.points[i] = hold_controls(interval, ahead, (step + stage_at(i)) / steps());
    last = rate(interval.k, stages.points[i]);
    stages.rates[i] = last;
  }
  return stages;
}

// The stage weights of Runge-Kutta's cubic interpolant at the fraction θ of a step. At θ = 1 they are 1/6,
// 1/3, 1/3 and 1/6 of its length.
fn weigh(theta: f32) -> Sums {
  let square = theta * theta * step_length();
  let cube = (2.0 / 3.0) * theta * square;
  let first = theta * step_length() - 1.5 * square + cube;
  return Sums(first, square - cube, square - cube, cube - 0.5 * square);
}

// The state at the fraction `theta` of a step.
fn interpolate(stages: Stages, theta: f32) -> State {
  let weights = weigh(theta);
  var state = stages.state;
  for (var j = 0; j < STATES; j++) {
    let middle = stages.rates[1][j] + stages.rates[2][j];
    state[j] += weights[0] * stages.rates[0][j] + weights[1] * middle + weights[3] * stages.rates[3][j];
  }
  return state;
}

// The step in which a sample lies.
fn step_of(sample: f32) -> f32 {
  return max(0.0, ceil(sample * steps() * (1.0 / f32(SAMPLES))) - 1.0);
}
