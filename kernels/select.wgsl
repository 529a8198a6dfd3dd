// The exchange method for path constraints. Each interval has a few rows, its slots, for those samples
// of the constraints that are nearest their limits. A slot whose dual is positive follows the peak of
// its constraint; the others take the highest samples that no slot covers yet.

// One constraint at one sample, and its excess over the limit there. The sample is negative in an
// empty slot.
struct Place {
  constraint: f32,
  sample: f32,
  height: f32,
}

const ANY_CONSTRAINT = -1.0;

fn load_place(k: i32, slot: i32) -> Place {
  return Place(get_held(k, 2 * slot), get_held(k, 2 * slot + 1), 0.0);
}

// The highest sample above `least` within a range.
fn scan(k: i32, constraint: f32, first: f32, last: f32, least: f32) -> Place {
  var best = Place(constraint, -1.0, least);
  for (var sample = 0; sample <= SAMPLES; sample++) {
    if f32(sample) >= first && f32(sample) <= last {
      let excesses = load_samples(k * (SAMPLES + 1) + sample);
      var highest = IGNORED;
      for (var i = 0; i < SAMPLED; i++) {
        highest = max(highest, excesses[i]);
      }
      if highest > best.height {
        best = improve(best, constraint, f32(sample), excesses);
      }
    }
  }
  return best;
}

fn improve(rival: Place, constraint: f32, sample: f32, excesses: Excesses) -> Place {
  var best = rival;
  for (var i = 0; i < SAMPLED; i++) {
    let isBetter = excesses[i] > best.height && (constraint == f32(i) || constraint < 0.0);
    best.constraint = select(best.constraint, f32(i), isBetter);
    best.sample = select(best.sample, sample, isBetter);
    best.height = select(best.height, excesses[i], isBetter);
  }
  return best;
}

// The first and last of the samples that a slot covers. A sample at a node covers only itself, since its
// limit is tighter than between nodes.
fn window_of(sample: f32) -> array<f32, 2> {
  let window = select(WINDOW, 0.0, sample == 0.0 || sample == f32(SAMPLES));
  let first = min(sample, max(sample - window, 1.0));
  return array<f32, 2>(first, max(sample, min(sample + window, f32(SAMPLES - 1))));
}

fn select_slots(k: i32) {
  // The first pass moves the slots that carry a dual, and the second fills the rest.
  var hasMore = true;
  var used = 0.0;
  for (var turn = 0; turn < 2 * SLOTS; turn++) {
    let slot = select(turn - SLOTS, turn, turn < SLOTS);
    let held = load_place(k, slot);
    var place = Place(ANY_CONSTRAINT, -1.0, -NEARNESS);
    var range = array<f32, 2>(0.0, f32(SAMPLES));
    let follows = turn < SLOTS && get_dual(k, FIRST_SLOT + slot) > 0.0;
    if follows {
      place = Place(held.constraint, -1.0, 0.5 * IGNORED);
      range = window_of(held.sample);
    }
    let fills = turn >= SLOTS && held.sample < 0.0 && hasMore;
    if follows || fills {
      place = scan(k, place.constraint, range[0], range[1], place.height);
      hasMore = follows || place.sample >= 0.0;
    }
    if turn < SLOTS || fills {
      take_place(k, slot, place);
    }
    used = select(used, max(used, f32(slot + 1)), place.sample >= 0.0);
  }
  set_used(k, 0, used);
}

fn take_place(k: i32, slot: i32, place: Place) {
  set_held(k, 2 * slot, place.constraint);
  set_held(k, 2 * slot + 1, place.sample);
  set_value(k, FIRST_SLOT + slot, select(place.height, -1.0, place.sample < 0.0));
  if place.sample < 0.0 {
    set_dual(k, FIRST_SLOT + slot, 0.0);
  } else {
    cover(k, place);
  }
}

// Hides the samples that a slot covers from the other slots.
fn cover(k: i32, place: Place) {
  let range = window_of(place.sample);
  for (var sample = 0; sample <= SAMPLES; sample++) {
    if f32(sample) >= range[0] && f32(sample) <= range[1] {
      var excesses = load_samples(k * (SAMPLES + 1) + sample);
      for (var i = 0; i < SAMPLED; i++) {
        excesses[i] = select(excesses[i], IGNORED, place.constraint == f32(i));
      }
      store_samples(k * (SAMPLES + 1) + sample, excesses);
    }
  }
}

// Reads the slots of a warm start from the job's mailbox: a sample's index and a dual for each. A slot whose
// dual is not positive is empty.
fn take_slots(k: i32) {
  for (var slot = 0; slot < SLOTS; slot++) {
    let at = MAIL_SLOTS + 2 * (k * SLOTS + slot);
    let constraint = floor((read_mail(at) + 0.5) / f32(SAMPLES + 1));
    let dual = read_mail(at + 1);
    set_held(k, 2 * slot, constraint);
    set_held(k, 2 * slot + 1, select(-1.0, read_mail(at) - constraint * f32(SAMPLES + 1), dual > 0.0));
    set_dual(k, FIRST_SLOT + slot, dual);
  }
}

fn hand_back_slots(k: i32) {
  for (var slot = 0; slot < SLOTS; slot++) {
    let at = MAIL_SLOTS + 2 * (k * SLOTS + slot);
    let held = load_place(k, slot);
    write_mail(at, select(held.constraint * f32(SAMPLES + 1) + held.sample, -1.0, held.sample < 0.0));
    write_mail(at + 1, get_dual(k, FIRST_SLOT + slot));
  }
}
