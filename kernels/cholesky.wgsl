// Preconditions the dual with the block-tridiagonal Cholesky factor of S = K P Kᵀ + D:
//
//     Cₖ Lₖ₋₁ᵀ = Sₖ,ₖ₋₁        Lₖ Lₖᵀ = Sₖ,ₖ − Cₖ Cₖᵀ
//
// lib/methods/scp/cholesky.ts says why. The factor covers an interval's first rows, its defects. In the
// other rows the preconditioner M is diagonal. Lₖ is kept in `triangle`, with its diagonal inverted, and
// Cₖ in `coupling`, a row to a vector. The products and substitutions with them are in substitution/.

// Finds M in the inequality rows. While it has each row at hand, it also forms the block's contribution
// to Kᵀ λ, which it returns.
fn scale_inequalities(k: i32) -> Pair {
  var lagrangianGradient: Line;
  let inverse = columns_of(load_inverse_metric(k), load_inverse_metric(k + 1));
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    let dual = get_dual(k, row);
    var square = REGULARISATION;
    for (var j = 0; j < COLUMNS; j++) {
      square += line[j] * line[j] * inverse[j];
      lagrangianGradient[j] += line[j] * dual;
    }
    set_diagonal(k, row, INEQUALITY_STEP / square);
  }
  return at_nodes(lagrangianGradient, load_dual(k));
}

// Leaves the blocks (k, k) and (k + 1, k) of K P Kᵀ in the places of Lₖ and Cₖ₊₁. Each interval does
// this by itself.
fn form_curvature(k: i32) {
  fetch_block(k);
  let here = free_at(k);
  let next = free_at(k + 1);
  for (var row = 0; row < STATES; row++) {
    let pair = defect_row(k, row);
    store_triangle(k * STATES + row, states_of(multiply(k, times(pair.here, here), times(pair.next, next))));
  }
  for (var row = 0; row < select(0, STATES, k + 1 < INTERVALS); row++) {
    let overlap = multiply(k, Node(), times(defect_row(k + 1, row).here, next));
    store_coupling((k + 1) * STATES + row, states_of(overlap));
  }
}

// The diagonal of P at node k: what `pin` leaves of a unit change in each variable, times W⁻¹.
fn free_at(k: i32) -> Node {
  var ones: Node;
  for (var j = 0; j < WIDTH; j++) {
    ones[j] = 1.0;
  }
  return times(load_inverse_metric(k), add(pin(k, ones), -1.0, pin(k, Node())));
}

// A row of the dynamics at its two nodes.
fn defect_row(k: i32, row: i32) -> Pair {
  var unit: Rows;
  for (var i = 0; i < STATES; i++) {
    unit[i] = select(0.0, 1.0, i == row);
  }
  return at_nodes(load_row(k, row), unit);
}

// Turns interval k's blocks into Cₖ and Lₖ. It needs Lₖ₋₁, so the intervals must come in turn.
fn factor_interval(k: i32) {
  for (var row = 0; row < select(0, STATES, k > 0); row++) {
    store_coupling(k * STATES + row, substitute(k - 1, load_coupling(k * STATES + row), STATES));
  }
  for (var row = 0; row < STATES; row++) {
    factor_row(k, row);
  }
}

fn factor_row(k: i32, row: i32) {
  var entries = load_triangle(k * STATES + row);
  let relativeDamping = select(REGULARISATION, DEPENDENT_DAMPING, is_dependent(k * STATES + row));
  let size = get_inverse_metric(k + 1, row) + get_triangle(k * STATES + row, row);
  let damping = relativeDamping * size + bound_damping(k, row);
  if k > 0 {
    entries = less_coupled(k, entries, load_coupling(k * STATES + row), row + 1);
  }
  let solved = substitute(k, entries, row);
  var pivot = 0.0;
  for (var j = 0; j < STATES; j++) {
    pivot += select(select(0.0, solved[j], j == row), -solved[j] * solved[j], j < row);
  }
  store_triangle(k * STATES + row, solved);
  // Where S is singular, rounding may leave less than zero.
  set_triangle(k * STATES + row, row, 1.0 / sqrt(max(pivot, 0.0) + damping));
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
