description: Van der Pol's oscillator, brought to rest along a state-constrained arc.
time: { final: 5 }
states:
  x: { initial: 0 }
  y: { initial: 1 }
controls:
  u:
dynamics:
  x: (1 - y^2) * x - y + u
  y: x
constraints:
  force: -0.3 <= u <= 1
  floor: x >= -0.4
minimize: integral(x^2 + y^2 + u^2)
