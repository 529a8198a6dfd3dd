// The paper's customised power iteration, for σ, the largest eigenvalue of KᵀK. Here K includes
// the columns ±I of the slacks. K Kᵀ has the same σ, and needs vectors of rows only.

// Always from the same seed: from the last eigenvector it would stop early, and too low.
fn seed_power(k: i32) {
  for (var row = 0; row < ROWS; row++) {
    let size = 1.0 + f32((SEED_PER_INTERVAL * k + SEED_PER_ROW * row) % SEED_PERIOD) / f32(SEED_PERIOD);
    set_vector(k, row, select(-size, size, k % 2 == 0));
  }
}

fn power() {
  var live = solve.task == LINEARISING || solve.task == POWERING;
  for (var done = 0; done < repeats() && anyone(live); done += CHECK) {
    for (var n = done; n < min(repeats(), done + CHECK); n++) {
      for (var k = first_own(); k < end_own(INTERVALS); k++) {
        fetch_block(k);
        pass_on(k, multiply_transposed(k, load_vector(k)));
      }
      sync();
      for (var k = first_own(); k < end_own(NODES); k++) {
        let image = gather(k);
        store_reflected(k, image);
        offer_reflected(k, image);
      }
      sync();
      let sigma = sqrt(total(Sums(next_vector(), 0.0, 0.0, 0.0))[0]);
      if live {
        solve.powers += 1.0;
        let hasSettled = abs(sigma - solve.sigma) <= POWER_TOLERANCE * sigma || !is_finite(sigma);
        live = solve.powers < MAX_POWER_ITERATIONS && (solve.powers < LEAST_POWER_ITERATIONS || !hasSettled);
        solve.sigma = sigma;
        solve.task = select(ITERATING, POWERING, live);
      }
    }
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
