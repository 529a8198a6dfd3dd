// The cooperative layout of the inner loops: one invocation for each node, which keeps its block
// and its vectors in private variables for the whole dispatch.
//
// Neighbours pass vectors through workgroup memory, in a relay cell for each node. A cell is used by
// two invocations only, its own and the one before. They take turns, with a barrier between each
// write and the read that follows it.

const LANES = TEAMS * NODES;
// A sum over the nodes is added in GROUPS groups of GROUP nodes, so that an invocation's work grows only as
// √NODES.

var<workgroup> relay: array<vec4f, LANES * NODE_QUADS>;
var<workgroup> partials: array<vec4f, LANES>;
var<workgroup> groupPartials: array<vec4f, TEAMS * GROUPS>;

var<private> kept: Node;

// The invocations for the same node of different trajectories are adjacent.
fn member_at(lane: i32) -> Member {
  return Member(lane % TEAMS, lane / TEAMS);
}

// The sum or the maximum over a trajectory's nodes. Every invocation combines the same numbers in the same
// order, and so takes the same decisions.
fn reduce(mine: Sums, adds: bool) -> Sums {
  partials[own * TEAMS + team] = vec4f(mine[0], mine[1], mine[2], mine[3]);
  workgroupBarrier();
  let first = select(0, own * GROUP, GROUPS > 1);
  var all = vec4f();
  for (var i = 0; i < GROUP; i++) {
    if first + i < NODES {
      all = join(all, partials[(first + i) * TEAMS + team], adds);
    }
  }
  if GROUPS > 1 {
    if own < GROUPS {
      groupPartials[own * TEAMS + team] = all;
    }
    workgroupBarrier();
    all = vec4f();
    for (var i = 0; i < GROUPS; i++) {
      all = join(all, groupPartials[i * TEAMS + team], adds);
    }
  }
  return Sums(all.x, all.y, all.z, all.w);
}

fn relay_put(k: i32, node: Node) {
  var quads: array<vec4f, NODE_QUADS>;
  for (var j = 0; j < WIDTH; j++) {
    quads[j / 4][j % 4] = node[j];
  }
  for (var j = 0; j < NODE_QUADS; j++) {
    relay[j * LANES + k * TEAMS + team] = quads[j];
  }
}

fn relay_get(k: i32) -> Node {
  var quads: array<vec4f, NODE_QUADS>;
  for (var j = 0; j < NODE_QUADS; j++) {
    quads[j] = relay[j * LANES + k * TEAMS + team];
  }
  var node: Node;
  for (var j = 0; j < WIDTH; j++) {
    node[j] = quads[j / 4][j % 4];
  }
  return node;
}

fn pass_on(k: i32, pair: Pair) {
  kept = pair.here;
  relay_put(k + 1, pair.next);
}

fn gather(k: i32) -> Node {
  var sum = kept;
  if k > 0 {
    sum = add(sum, 1.0, relay_get(k));
  }
  return sum;
}

// Lets the team read what its members have written to the workspace.
fn sync_memory() {
  storageBarrier();
}

fn store_changes() {
  store_solve();
}
