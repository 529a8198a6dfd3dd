// The layout for the processor: every f32 is a vector with a trajectory in each lane, and every i32 that is
// not made from one is the same for all lanes. lib/backends/simd/ compiles it, and supplies `any_lane`,
// `repeats`, and the array `work`, in which the mailbox follows the workspace's memory.

fn first_own() -> i32 {
  return 0;
}

fn end_own(count: i32) -> i32 {
  return count;
}

fn anyone(live: bool) -> bool {
  return any_lane(live);
}

fn perhaps(wanted: bool) -> bool {
  return any_lane(wanted);
}

fn read_mail(at: i32) -> f32 {
  return work[4 * QUADS + at];
}

fn write_mail(at: i32, value: f32) {
  work[4 * QUADS + at] = value;
}

fn next_mailbox() {}
