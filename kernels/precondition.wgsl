// Finds a stride for each dual. With the rows of K normalised, it is one over the row sums of
// |K| |K|ᵀ. The two halves are separate stages, since the second reads the neighbours' loads.

// Keeps the stride of a row of zeros finite.
const LEAST_SQUARE = 1e-6;

// Normalises the rows, and adds up the load on each column. While it has each row at hand, it also
// forms the block's share of Kᵀ λ, which it returns.
fn weigh_columns(k: i32) -> Pair {
  var load: Line;
  var pull: Line;
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    var square = select(LEAST_SQUARE, 1.0, row < STATES);
    for (var j = 0; j < COLUMNS; j++) {
      square += line[j] * line[j];
    }
    let unit = 1.0 / sqrt(square);
    set_stride(k, row, unit);
    let dual = get_dual(k, row);
    for (var j = 0; j < COLUMNS; j++) {
      load[j] += abs(line[j]) * unit;
      pull[j] += line[j] * dual;
    }
  }
  // The −1 on the next state counts by its size too.
  var units = load_stride(k);
  for (var i = 0; i < STATES; i++) {
    units[i] = -units[i];
  }
  let pair = at_nodes(load, units);
  store_load_ahead(k, pair.here);
  store_load_behind(k + 1, pair.next);
  return at_nodes(pull, load_dual(k));
}

fn column_loads(k: i32) -> Node {
  var load: Node;
  if k < INTERVALS {
    load = load_load_ahead(k);
  }
  if k > 0 {
    load = add(load, 1.0, load_load_behind(k));
  }
  return load;
}

fn find_strides(k: i32) {
  let next = column_loads(k + 1);
  let loads = columns_of(column_loads(k), next);
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    var sum = sqrt(LEAST_SQUARE);
    for (var j = 0; j < COLUMNS; j++) {
      sum += abs(line[j]) * loads[j];
    }
    set_scratch(k, row, sum);
  }
  var sums = load_scratch(k);
  var stride = load_stride(k);
  for (var i = 0; i < STATES; i++) {
    sums[i] += next[i];
  }
  for (var i = 0; i < ROWS; i++) {
    stride[i] /= sums[i];
  }
  store_stride(k, stride);
}
