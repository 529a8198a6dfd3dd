// What all GPU layouts share. A workspace is the memory of one solve. TILE neighbouring workspaces are
// interleaved, so that their reads coalesce.

struct Dispatch {
  workspaces: i32,
  // The first node that this dispatch visits, and how many nodes each row of invocations visits.
  first: i32,
  span: i32,
  repeats: i32,
  // Always 2. It is a uniform so that the compiler cannot fold the expressions that use it.
  two: i32,
}

@group(0) @binding(0) var<storage, read_write> work: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> mail: array<f32>;
@group(0) @binding(2) var<uniform> dispatch: Dispatch;

// The workspace of this invocation, where that starts in `work`, and the first node that it owns.
var<private> workspace: i32;
var<private> base: i32;
var<private> own: i32;

fn enter(index: i32, node: i32) {
  workspace = index;
  base = (index / TILE) * TILE * QUADS + index % TILE;
  own = node;
  load_solve();
  recall_constants();
}

fn first_own() -> i32 {
  return own;
}

fn repeats() -> i32 {
  return dispatch.repeats;
}

// Returns `index`, in a form that the compiler cannot simplify and that differs for each `time`. The compiler
// then loads and computes again what it would otherwise have held in registers.
fn afresh(index: i32, time: i32) -> i32 {
  return index + (time + 1) * (dispatch.two - 2);
}

// The condition of a branch that only saves time. On `simd` it is true if `wanted` is in any lane, so what it
// guards must be harmless.
fn perhaps(wanted: bool) -> bool {
  return wanted;
}

fn workspace_mail(at: i32) -> i32 {
  return workspace * WORKSPACE_MAIL + at;
}

fn mail_at(at: i32) -> i32 {
  return workspace_mail(WORKSPACE_HEADER + i32(mail[workspace_mail(WORKSPACE_MAILBOX)]) * MAIL_SIZE + at);
}

fn read_mail(at: i32) -> f32 {
  return mail[mail_at(at)];
}

fn write_mail(at: i32, value: f32) {
  mail[mail_at(at)] = value;
}

fn next_mailbox() {
  mail[workspace_mail(WORKSPACE_MAILBOX)] = 1.0 - mail[workspace_mail(WORKSPACE_MAILBOX)];
}

// Lets the host see that a dispatch ran, and ran whole. lavapipe ends every loop at once when an invocation
// has run 65,535 loop iterations in all; then this loop is cut short too.
fn mark_complete() {
  var turns = 0;
  for (var n = 0; n < dispatch.two; n++) {
    turns += n * n + 1;
  }
  if turns != 3 {
    mail[workspace_mail(WORKSPACE_CUT_SHORT)] = 1.0;
  }
  if own == dispatch.first && workspace < dispatch.workspaces {
    mail[workspace_mail(WORKSPACE_COMPLETED)] = f32((i32(mail[workspace_mail(WORKSPACE_COMPLETED)]) + 1) % COUNT_PERIOD);
  }
}
