// The paper's customised power iteration, for σ, the largest eigenvalue of KᵀK. Here K includes the columns
// ±I of the slacks. K Kᵀ has the same σ, and needs vectors of rows only. The vector operations are in
// by_interval/ or by_row/, depending on the layout.

// The iteration always starts from the same vector: from the last eigenvector it would stop early, and too
// low.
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
      pass_on_vector();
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
