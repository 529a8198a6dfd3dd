// The exchange of values between nodes, when one invocation visits them all in turn. It goes through memory,
// and needs no barriers.

fn sync() {}

fn sync_memory() {}

fn total(sums: Sums) -> Sums {
  return sums;
}

fn greatest(extremes: Sums) -> Sums {
  return extremes;
}

// Adds an interval's contribution to Kᵀ λ at its two nodes. Intervals must come in rising order.
fn pass_on(k: i32, pair: Pair) {
  var here = pair.here;
  if k > 0 {
    here = add(here, 1.0, load_gathered(k));
  }
  store_gathered(k, here);
  store_gathered(k + 1, pair.next);
}

fn gather(k: i32) -> Node {
  return load_gathered(k);
}
