// Preconditions the dual with the block-tridiagonal Cholesky factor of S = K P Kᵀ + D:
//
//     Cₖ Lₖ₋₁ᵀ = Sₖ,ₖ₋₁        Lₖ Lₖᵀ = Sₖ,ₖ − Cₖ Cₖᵀ
//
// lib/methods/scp/cholesky.ts says why. Each interval needs the one before it, so this is for a layout
// that visits them in turn. Loops over rows stay rolled, which keeps the code to the square of the
// states and not their cube.

// The factor covers an interval's first rows, its defects. In the other rows the preconditioner M is
// diagonal.
const FACTORED_ROWS = STATES;

// The step's error is about this many times √(gᵀ M g), for the dual's gradient g.
const ERROR_PER_GRADIENT = 1.0;

// The index of an entry of Lₖ, which is stored as a packed lower triangle with its diagonal inverted.
fn triangle_at(row: i32, column: i32) -> i32 {
  return row * (row + 1) / 2 + column;
}

// Makes interval k's part of the factor, and returns its contribution to Kᵀ λ.
fn begin_preconditioner(k: i32) -> Pair {
  fetch_block(k);
  let free = Pair(free_at(k), free_at(k + 1));
  if k > 0 {
    for (var row = 0; row < STATES; row++) {
      let overlap = multiply(k - 1, Node(), free_row(k, row, free).here);
      store_coupling(k * STATES + row, substitute(k - 1, states_of(overlap), STATES));
    }
  }
  for (var row = 0; row < STATES; row++) {
    factor_row(k, row, free_row(k, row, free));
  }
  let inverse = columns_of(load_inverse_metric(k), load_inverse_metric(k + 1));
  for (var row = STATES; row < ROWS; row++) {
    let line = load_row(k, row);
    var square = REGULARISATION;
    for (var j = 0; j < COLUMNS; j++) {
      square += line[j] * line[j] * inverse[j];
    }
    set_diagonal(k, row, INEQUALITY_STEP / square);
  }
  return multiply_transposed(k, load_dual(k));
}

fn finish_preconditioner(k: i32) {}

// The diagonal of P at node k: what `pin` leaves of a unit change in each variable, times W⁻¹.
fn free_at(k: i32) -> Node {
  var ones: Node;
  for (var j = 0; j < WIDTH; j++) {
    ones[j] = 1.0;
  }
  return times(load_inverse_metric(k), add(pin(k, ones), -1.0, pin(k, Node())));
}

// A row of the dynamics at its two nodes, times P.
fn free_row(k: i32, row: i32, free: Pair) -> Pair {
  var unit: Rows;
  for (var i = 0; i < STATES; i++) {
    unit[i] = select(0.0, 1.0, i == row);
  }
  var pair = at_nodes(load_row(k, row), unit);
  for (var j = 0; j < WIDTH; j++) {
    pair.here[j] *= free.here[j];
    pair.next[j] *= free.next[j];
  }
  return pair;
}

fn factor_row(k: i32, row: i32, pair: Pair) {
  var entries = states_of(multiply(k, pair.here, pair.next));
  let relativeDamping = select(REGULARISATION, DEPENDENT_DAMPING, is_dependent(k * STATES + row));
  let damping = relativeDamping * (get_inverse_metric(k + 1, row) + entry_of(entries, row)) + bound_damping(k, row);
  if k > 0 {
    entries = less_coupled(k, entries, load_coupling(k * STATES + row));
  }
  let solved = substitute(k, entries, row);
  var pivot = entry_of(entries, row);
  for (var j = 0; j < STATES; j++) {
    if j < row {
      pivot -= solved[j] * solved[j];
      set_triangle(k, triangle_at(row, j), solved[j]);
    }
  }
  // Where S is singular, rounding may leave less than zero.
  set_triangle(k, triangle_at(row, row), 1.0 / sqrt(max(pivot, 0.0) + damping));
}

// min(1, w |v| / the room that the row's dual has before its bound)
fn bound_damping(k: i32, row: i32) -> f32 {
  let pull = solve.prox * get_value(k, row);
  let room = solve.penalty - select(-1.0, 1.0, pull > 0.0) * get_dual(k, row);
  return op_ratio(abs(pull), max(room, abs(pull)));
}

fn states_of(rows: Rows) -> State {
  var state: State;
  for (var i = 0; i < STATES; i++) {
    state[i] = rows[i];
  }
  return state;
}

fn entry_of(state: State, row: i32) -> f32 {
  var entry = 0.0;
  for (var i = 0; i < STATES; i++) {
    entry = select(entry, state[i], i == row);
  }
  return entry;
}

// g − Cₖ y
fn less_coupled(k: i32, g: State, y: State) -> State {
  store_scratch_state(0, g);
  for (var row = 0; row < STATES; row++) {
    let line = load_coupling(k * STATES + row);
    var sums = array<f32, 2>(get_scratch_state(0, row), 0.0);
    for (var j = 0; j < STATES; j++) {
      sums[j % 2] -= line[j] * y[j];
    }
    set_scratch_state(0, row, sums[0] + sums[1]);
  }
  return load_scratch_state(0);
}

// The first `count` entries of Lₖ⁻¹ g.
fn substitute(k: i32, g: State, count: i32) -> State {
  var y = g;
  for (var i = 0; i < STATES; i++) {
    if i < count {
      for (var j = 0; j < STATES; j++) {
        if j < i {
          y[i] -= get_triangle(k, triangle_at(i, j)) * y[j];
        }
      }
      y[i] *= get_triangle(k, triangle_at(i, i));
    }
  }
  return y;
}

// Lₖ⁻ᵀ y
fn substitute_transposed(k: i32, y: State) -> State {
  var z = y;
  for (var i = 0; i < STATES; i++) {
    let row = STATES - 1 - i;
    z[row] *= get_triangle(k, triangle_at(row, row));
    for (var j = 0; j < STATES; j++) {
      if j < row {
        z[j] -= get_triangle(k, triangle_at(row, j)) * z[row];
      }
    }
  }
  return z;
}

// Substitutes forwards, yₖ = Lₖ⁻¹ (gₖ − Cₖ yₖ₋₁). Returns these rows' contribution to gᵀ M g, which is ‖y‖²,
// and to the same product with the last gradient.
fn substitute_forwards(k: i32, gradient: Rows) -> array<f32, 2> {
  var products: array<f32, 2>;
  var g = states_of(gradient);
  if k > 0 {
    g = less_coupled(k, g, load_forward(k - 1));
  }
  let y = substitute(k, g, STATES);
  let last = load_forward(k);
  for (var i = 0; i < STATES; i++) {
    products[0] += y[i] * y[i];
    products[1] += y[i] * last[i];
  }
  store_forward(k, y);
  return products;
}

// Substitutes back, zₖ = Lₖ⁻ᵀ (yₖ − Cₖ₊₁ᵀ zₖ₊₁).
fn substitute_backwards() {
  for (var k = INTERVALS - 1; k >= 0; k--) {
    var y = load_forward(k);
    if k + 1 < INTERVALS {
      for (var row = 0; row < STATES; row++) {
        let line = load_coupling((k + 1) * STATES + row);
        let later = get_backward(k + 1, row);
        for (var j = 0; j < STATES; j++) {
          y[j] -= line[j] * later;
        }
      }
    }
    store_backward(k, substitute_transposed(k, y));
  }
}

// Interval k's dynamics rows of M g.
fn factored_rows(k: i32) -> Rows {
  var rows: Rows;
  for (var i = 0; i < STATES; i++) {
    rows[i] = get_backward(k, i);
  }
  return rows;
}
