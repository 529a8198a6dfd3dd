description: Linear tangent steering, from the COPS 3.0 set. An angle is the control.
time: { guess: 1 }
states:
  p: { size: 2, initial: 0, final: [null, 5] }
  v: { size: 2, initial: 0, final: [45, 0] }
controls:
  theta:
dynamics:
  p: v
  v: 100 * [cos(theta), sin(theta)]
constraints: { steer: -pi / 2 <= theta <= pi / 2 }
minimize: t
