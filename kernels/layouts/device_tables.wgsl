// The numbers of the problem's tables, which every workspace reads. Only a problem with tables has this.

@group(0) @binding(3) var<storage, read> tables: array<vec4f>;

fn table_quad(at: i32) -> vec4f {
  return tables[at >> 2u];
}

fn table_entry(at: i32) -> f32 {
  return tables[at >> 2u][at & 3];
}
