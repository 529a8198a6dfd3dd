description: Jacobson and Lele's problem, with a bound on a state that moves with time.
time: { final: 1 }
states:
  x: { initial: 0 }
  v: { initial: -1 }
controls:
  u:
dynamics: { x: v, v: u - v }
constraints:
  ceiling: v <= 8 * (t - 0.5)^2 - 0.5
minimize: integral(x^2 + v^2 + 0.005 * u^2)
