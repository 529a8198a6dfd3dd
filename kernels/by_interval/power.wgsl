// The vector operations of ../power.wgsl, for an invocation that owns whole intervals.

fn pass_on_vector() {
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    fetch_block(k);
    pass_on(k, multiply_transposed(k, load_vector(k)));
  }
}

fn next_vector() -> f32 {
  var square = 0.0;
  let shrink = 1.0 / solve.sigma;
  for (var k = first_own(); k < end_own(INTERVALS); k++) {
    fetch_block(k);
    var vector = multiply(k, load_reflected(k), next_reflected(k));
    let last = load_vector(k);
    for (var i = 0; i < ROWS; i++) {
      if i < STATES {
        vector[i] += 2.0 * last[i];
      }
      vector[i] *= shrink;
      square += vector[i] * vector[i];
    }
    store_vector(k, vector);
  }
  return square;
}
