// The numbers of the problem's tables, stored once for all lanes. lib/backends/simd/ supplies `table_lanes`, for
// which each lane has an index of its own. It is clamped here, since memory accesses are not checked and the
// table search for a NaN may end anywhere.

fn table_quad(at: i32) -> array<f32, 4> {
  let first = min_unsigned(at, TABLES_SIZE - 4);
  var quad: array<f32, 4>;
  for (var i = 0; i < 4; i++) {
    quad[i] = table_lanes(first, i);
  }
  return quad;
}

fn table_entry(at: i32) -> f32 {
  let clamped = min_unsigned(at, TABLES_SIZE - 1);
  return table_lanes(clamped, 0);
}
