# The cost has a kink at its optimum.
parameters: { p0: 1 }
time: { final: 4 }
states:
  p: { initial: p0 }
  v: { initial: 0, final: 0 }
controls:
  u: {}
dynamics: { p: v, v: u }
constraints: { push: abs(u) <= 1 }
minimize: abs(p)
