// The paper's layout: one invocation for each trajectory. For the stages whose nodes are
// independent, the cooperative layout dispatches this with one row of invocations for each node.

fn end_own(count: i32) -> i32 {
  return min(own + dispatch.span, count);
}

fn anyone(live: bool) -> bool {
  return live;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if i32(id.x) < dispatch.workspaces {
    enter(i32(id.x), dispatch.first + i32(id.y) * dispatch.span);
    stage();
    if SAVES_SOLVE {
      store_solve();
    }
    mark_complete();
  }
}
