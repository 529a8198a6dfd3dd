# One proximal weight cannot stand for this cost's curvature, so first-order steps crawl.
description: Least squared miss, out of reach, with a mass floor.
parameters: { r0: [2400, 3400], v0: [-40, 45] }
time: { guess: 50 }
states:
  r: { size: 2, initial: r0, final: [0, null] }
  v: { size: 2, initial: v0, final: 0 }
  m: { initial: 2000 }
controls:
  T: { size: 2, guess: [7400, 0] }
dynamics: { r: v, v: "T / m + [-3.71, 0]", m: -5e-4 * norm(T) }
constraints: { thrust: 4800 <= norm(T) <= 19200, tank: m >= 1700 }
minimize: r[1]^2
