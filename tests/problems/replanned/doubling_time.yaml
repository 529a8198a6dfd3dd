# A trigger, and a time.guess that is ten times too short. One inner iteration forces the fallback solver.
# The cost is T + 12 * 6^2 / T^3, which is least at T = 6, where it is 8.
time: { guess: 0.6 }
states:
  x: { initial: 0, final: 6 }
  v: { initial: 0, final: 0 }
controls: { u: {} }
dynamics: { x: v, v: u }
constraints:
  zone: { when: x > 2 and x < 4, holds: v <= 5 }
minimize: t + integral(u^2)
simulate: { replan: 1 }
solver: { audit: 0, fast: { max_inner_iterations: 1 } }
