// The numbers of the problem's tables, stored once for all four lanes, from the byte TABLES_START.
// lib/backends/simd/ supplies `load_lanes`, for which each lane has an address of its own.

// Clamps the index, since memory accesses are not checked and the table search for a NaN may end anywhere.
fn table_address(at: i32, last: i32) -> i32 {
  return min_unsigned(at, last) << 2u;
}

fn table_quad(at: i32) -> array<f32, 4> {
  let address = table_address(at, TABLES_SIZE - 4);
  var quad: array<f32, 4>;
  for (var i = 0; i < 4; i++) {
    quad[i] = load_lanes(address, TABLES_START + 4 * i);
  }
  return quad;
}

fn table_entry(at: i32) -> f32 {
  let address = table_address(at, TABLES_SIZE - 1);
  return load_lanes(address, TABLES_START);
}
