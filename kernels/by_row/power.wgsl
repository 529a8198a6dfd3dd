// The vector operations of ../power.wgsl, for an invocation that owns single rows.

fn pass_on_vector() {
  multiply_columns(own_vector);
}

fn next_vector() -> f32 {
  var square = 0.0;
  let shrink = 1.0 / solve.sigma;
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      let ofSlacks = select(0.0, 2.0 * own_vector[i], row_of(i) < STATES);
      own_vector[i] = shrink * (multiply_row(i) + ofSlacks);
      square += own_vector[i] * own_vector[i];
    }
  }
  return square;
}
