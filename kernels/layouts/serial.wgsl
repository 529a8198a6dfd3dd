// How the nodes of a trajectory talk to each other when one invocation visits them all in turn:
// through memory, with nothing to wait for.

fn sync() {}

fn total(sums: Sums) -> Sums {
  return sums;
}

fn greatest(extremes: Sums) -> Sums {
  return extremes;
}

// Hands an interval's share of Kᵀ λ to its two nodes. Intervals come in rising order.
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
