// The diagonal preconditioner of the dual: M = N / (|K| W⁻¹ |K|ᵀ N 1), where N normalises the rows of K in W⁻¹.
// The two products are separate stages, since the second reads the neighbours' column sums.

// M is diagonal in all rows, so there is nothing to substitute.
const FACTORED_ROWS: i32 = 0;

// The step's error can be this many times √(gᵀ M g), since the gradients of all the intervals may add up.
const ERROR_PER_GRADIENT = f32(NODES);

// Normalises the rows, and forms |K|ᵀ N 1. While it has each row at hand, it also forms the block's
// contribution to Kᵀ λ, which it returns.
fn begin_preconditioner(k: i32) -> Pair {
  var sums: Line;
  var lagrangianGradient: Line;
  let inverse = columns_of(load_inverse_metric(k), load_inverse_metric(k + 1));
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    var square = select(REGULARISATION, get_inverse_metric(k + 1, min(row, STATES - 1)), row < STATES);
    for (var j = 0; j < COLUMNS; j++) {
      square += line[j] * line[j] * inverse[j];
    }
    let unit = 1.0 / sqrt(square);
    set_diagonal(k, row, unit);
    let dual = get_dual(k, row);
    for (var j = 0; j < COLUMNS; j++) {
      sums[j] += abs(line[j]) * unit;
      lagrangianGradient[j] += line[j] * dual;
    }
  }
  // A defect's −1 on the next state must count as +1 in |K|, so this cancels the sign that `at_nodes` gives
  // it.
  var units = load_diagonal(k);
  for (var i = 0; i < STATES; i++) {
    units[i] = -units[i];
  }
  let pair = at_nodes(sums, units);
  store_sums_ahead(k, pair.here);
  store_sums_behind(k + 1, pair.next);
  return at_nodes(lagrangianGradient, load_dual(k));
}

fn column_sums(k: i32) -> Node {
  var sums: Node;
  if k < INTERVALS {
    sums = load_sums_ahead(k);
  }
  if k > 0 {
    sums = add(sums, 1.0, load_sums_behind(k));
  }
  return times(load_inverse_metric(k), sums);
}

fn finish_preconditioner(k: i32) {
  let next = column_sums(k + 1);
  let columnSums = columns_of(column_sums(k), next);
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    var sum = sqrt(REGULARISATION);
    for (var j = 0; j < COLUMNS; j++) {
      sum += abs(line[j]) * columnSums[j];
    }
    set_scratch(k, row, sum);
  }
  var sums = load_scratch(k);
  var diagonal = load_diagonal(k);
  for (var i = 0; i < STATES; i++) {
    sums[i] += next[i];
  }
  for (var i = 0; i < ROWS; i++) {
    diagonal[i] /= sums[i];
  }
  store_diagonal(k, diagonal);
}

fn substitute_forwards(k: i32, gradient: Rows) -> array<f32, 2> {
  return array<f32, 2>();
}

fn substitute_backwards() {}

fn factored_rows(k: i32) -> Rows {
  return Rows();
}
