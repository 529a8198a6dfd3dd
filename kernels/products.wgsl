// Products with one interval's block, a row at a time. The inner loops use these only for a model
// that is too large for the unrolled products of lib/backends/kernels/products.ts.

// The variables that a block's columns stand for: x and u at the first node, and u at the second.
fn columns_of(here: Node, next: Node) -> Line {
  var z: Line;
  for (var j = 0; j < WIDTH; j++) {
    z[j] = here[j];
  }
  for (var j = STATES; j < WIDTH; j++) {
    z[CONTROLS + j] = next[j];
  }
  return z;
}

// The rows of K z, from the block's own product. Each dynamics row has −1 on the next state.
fn with_next_state(product: Rows, next: Node) -> Rows {
  var rows = product;
  for (var i = 0; i < STATES; i++) {
    rows[i] -= next[i];
  }
  if HAS_VIOLATION_ROW {
    rows[FIRST_SLOT - 1] += next[STATES - 1];
  }
  return rows;
}

// Kᵀ λ at both nodes, from the block's own transposed product.
fn at_nodes(product: Line, duals: Rows) -> Pair {
  var pair: Pair;
  for (var j = 0; j < WIDTH; j++) {
    pair.here[j] = product[j];
  }
  for (var j = 0; j < STATES; j++) {
    pair.next[j] = -duals[j];
  }
  for (var j = STATES; j < WIDTH; j++) {
    pair.next[j] = product[CONTROLS + j];
  }
  if HAS_VIOLATION_ROW {
    pair.next[STATES - 1] += duals[FIRST_SLOT - 1];
  }
  return pair;
}

fn multiply(k: i32, here: Node, next: Node) -> Rows {
  return with_next_state(block_product(k, columns_of(here, next)), next);
}

fn multiply_transposed(k: i32, duals: Rows) -> Pair {
  return at_nodes(block_product_transposed(k, duals), duals);
}

fn product_by_rows(k: i32, z: Line) -> Rows {
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    var sums: Sums;
    for (var j = 0; j < COLUMNS; j++) {
      sums[j % 4] += line[j] * z[j];
    }
    set_scratch(k, row, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
  return load_scratch(k);
}

fn transposed_by_rows(k: i32, duals: Rows) -> Line {
  var product: Line;
  store_scratch(k, duals);
  for (var row = 0; row < ROWS; row++) {
    let line = load_row(k, row);
    let dual = get_scratch(k, row);
    for (var j = 0; j < COLUMNS; j++) {
      product[j] += line[j] * dual;
    }
  }
  return product;
}
