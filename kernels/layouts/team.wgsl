// What the cooperative and the rowwise layout share. The invocations of one trajectory are a team, and a
// workgroup of LANES invocations holds TEAMS of them. The loops call `sync` between any two reductions, so
// one cannot overwrite what the last is still reading.

struct Member {
  team: i32,
  own: i32,
}

var<workgroup> liveTeams: array<i32, TEAMS>;

var<private> team: i32;

fn sync() {
  workgroupBarrier();
}

fn anyone(live: bool) -> bool {
  if own == 0 {
    liveTeams[team] = select(0, 1, live);
  }
  let all = workgroupUniformLoad(&liveTeams);
  var count = 0;
  for (var i = 0; i < TEAMS; i++) {
    count += all[i];
  }
  return count > 0;
}

fn join(a: vec4f, b: vec4f, adds: bool) -> vec4f {
  return select(max(a, b), a + b, adds);
}

fn total(sums: Sums) -> Sums {
  return reduce(sums, true);
}

fn greatest(extremes: Sums) -> Sums {
  return reduce(extremes, false);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
  let member = member_at(i32(lane));
  team = member.team;
  enter(i32(group.x) * TEAMS + team, member.own);
  // Every invocation must have read `solve` before the team's first invocation writes it.
  storageBarrier();
  if anyone(is_looping()) {
    load_resident();
    stage();
    store_resident();
    if own == 0 {
      store_changes();
    }
  }
  mark_complete();
}
