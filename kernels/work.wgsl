// What all stages share: the tasks that a solve can wait for, and how a job enters and leaves its workspace.
// A workspace is the memory of one solve, which lib/backends/kernels/memory.ts describes; its fields are
// reached by the generated `load_`, `store_`, `get_` and `set_` functions.
//
// Each stage works on the cases that wait for it and leaves the others alone, so the host may queue stages
// without looking, and no result depends on how it does. Loops over `i` and `j` are unrolled before
// compiling, which keeps their arrays in registers. All other loops stay loops.

const IDLE = 0.0;
const SHOOTING = 1.0;
const LINEARISING = 2.0;
const ITERATING = 3.0;
const SOLVED = 4.0;
const ENDED = 5.0;
// Only in the paper's method, between LINEARISING and ITERATING.
const POWERING = 6.0;

// Up to four numbers that are summed over the nodes at once.
alias Sums = array<f32, 4>;

// One interval's contribution to Kᵀ λ, at its two nodes.
struct Pair {
  here: Node,
  next: Node,
}

// Whether an inner loop may have work on this case.
fn is_looping() -> bool {
  return solve.task == LINEARISING || solve.task == POWERING || solve.task == ITERATING;
}

fn project_node(k: i32, z: Node) -> Node {
  return pin(k, project(k, z));
}

// The step from `point` to the nearest allowed point to `point + unprojected`.
fn project_step(k: i32, point: Node, unprojected: Node) -> Node {
  var step = project_node(k, add(point, 1.0, unprojected));
  for (var j = 0; j < WIDTH; j++) {
    step[j] -= point[j];
  }
  return step;
}

fn add(a: Node, factor: f32, b: Node) -> Node {
  var sum: Node;
  for (var j = 0; j < WIDTH; j++) {
    sum[j] = a[j] + factor * b[j];
  }
  return sum;
}

fn times(a: Node, b: Node) -> Node {
  var product: Node;
  for (var j = 0; j < WIDTH; j++) {
    product[j] = a[j] * b[j];
  }
  return product;
}

fn over(a: Node, b: Node) -> Node {
  var quotient: Node;
  for (var j = 0; j < WIDTH; j++) {
    quotient[j] = a[j] / b[j];
  }
  return quotient;
}

// Sums in two independent chains, so that the processor need not wait for each addition.
fn inner_product(a: Node, b: Node) -> f32 {
  var sums: array<f32, 2>;
  for (var j = 0; j < WIDTH; j++) {
    sums[j % 2] += a[j] * b[j];
  }
  return sums[0] + sums[1];
}

fn largest(a: Node) -> f32 {
  var most = 0.0;
  for (var j = 0; j < WIDTH; j++) {
    most = max(most, abs(a[j]));
  }
  return most;
}

fn cost_gradient(k: i32) -> Node {
  var gradient: Node;
  if k == INTERVALS {
    let both = load_cost(0);
    for (var j = 0; j < WIDTH; j++) {
      gradient[j] = both[1 + j];
    }
  }
  return gradient;
}

// The largest defect or excess of a bound, and the sum of squares of all violations. Only the
// sum is sure to keep a NaN.
fn measure_defects() {
  solve.defect = 0.0;
  solve.violation = 0.0;
  for (var k = 0; k < INTERVALS; k++) {
    let value = load_value(k);
    for (var i = 0; i < ROWS; i++) {
      let violation = select(abs(value[i]), 0.0, i >= STATES && value[i] < 0.0);
      solve.violation += violation * violation;
      if i < FIRST_SLOT {
        solve.defect = max(solve.defect, violation);
      }
    }
  }
}

// Hands back a job that has ended, takes the next if there is one, and says whether it did.
fn exchange_jobs() -> bool {
  if solve.task == ENDED {
    hand_back();
    next_mailbox();
    solve.task = IDLE;
  }
  let isWaiting = solve.task == IDLE && read_mail(MAIL_MARK) == MARK_WAITING;
  if isWaiting {
    take_job();
  }
  return isWaiting;
}

fn take_job() {
  solve = Solve();
  solve.task = SHOOTING;
  solve.steps = read_mail(MAIL_STEPS);
  solve.toleranceFactor = read_mail(MAIL_TOLERANCE_FACTOR);
  solve.maxIterations = read_mail(MAIL_MAX_ITERATIONS);
  solve.maxInnerIterations = read_mail(MAIL_MAX_INNER_ITERATIONS);
  solve.weight = read_mail(MAIL_MEMORY_WEIGHT);
  solve.descentWeight = solve.weight;
  write_mail(MAIL_ITERATIONS, 0.0);
  for (var n = 0; n < CONSTANTS; n++) {
    set_constants(0, n, read_mail(MAIL_CONSTANTS + n));
  }
  recall_constants();
  for (var k = 0; k < NODES; k++) {
    for (var n = 0; n < WIDTH; n++) {
      set_point(k, n, read_mail(MAIL_TRAJECTORY + k * WIDTH + n));
    }
    store_point(k, project_node(k, load_point(k)));
    store_step(k, Node());
    if k < INTERVALS {
      store_dual(k, Rows());
      for (var n = 0; n < STATES; n++) {
        set_dual(k, n, read_mail(MAIL_DUALS + k * STATES + n));
      }
      take_slots(k);
    }
  }
}

fn hand_back() {
  for (var k = 0; k < NODES; k++) {
    for (var n = 0; n < WIDTH; n++) {
      write_mail(MAIL_TRAJECTORY + k * WIDTH + n, get_point(k, n));
    }
  }
  for (var k = 0; k < INTERVALS; k++) {
    for (var n = 0; n < STATES; n++) {
      write_mail(MAIL_DUALS + k * STATES + n, get_dual(k, n));
    }
    hand_back_slots(k);
  }
  write_mail(MAIL_MEMORY_WEIGHT, solve.descentWeight);
  write_mail(MAIL_MARK, MARK_DONE);
}

// Ends an SCP iteration.
fn conclude(outcome: f32) {
  write_mail(MAIL_OUTCOME, outcome);
  write_mail(MAIL_ITERATIONS, solve.iteration);
  write_mail(MAIL_INNER_ITERATIONS, solve.innerTotal);
  write_mail(MAIL_COST, get_cost(0, 0));
  write_mail(MAIL_DEFECT, solve.defect);
  write_mail(MAIL_STATIONARITY, solve.stationarity);
  write_mail(MAIL_WEIGHT, solve.weight);
  solve.task = select(ENDED, LINEARISING, outcome == OUTCOME_RUNNING);
}
