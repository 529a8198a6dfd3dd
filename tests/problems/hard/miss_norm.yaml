# The cost has a kink at its optimum.
description: Least miss, where the target can be reached. The answer is 0.
parameters: { p0: [1, 2] }
time: { final: 4 }
states:
  p: { size: 2, initial: p0 }
  v: { size: 2, initial: 0, final: 0 }
controls:
  u: { size: 2 }
dynamics: { p: v, v: u }
constraints: { push: norm(u) <= 1 }
minimize: norm(p)
