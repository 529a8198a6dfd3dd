description: The robot arm of the COPS 3.0 set, in least time. All three controls are bang-bang.
time: { guess: 5 }
states:
  q: { size: 3, initial: [4.5, 0, pi / 4], final: [4.5, 2 * pi / 3, pi / 4] }
  w: { size: 3, initial: 0, final: 0 }
controls:
  u: { size: 3 }
define:
  inertia: ((5 - q[0])^3 + q[0]^3) / 3
dynamics:
  q: w
  w: u / [5, inertia * sin(q[2])^2, inertia]
constraints:
  effort: -1 <= u <= 1
  reach: 0 <= q[0] <= 5
minimize: t
