# A guess on the vertical stays on it, where the thrust cannot turn over: that ends at 231.97.
description: Straight above the pad, with an engine that cannot be shut off. Best is to point it down first.
parameters: { x0: 0 }
time: { guess: 50 }
states:
  r: { size: 2, initial: [x0, 2400], final: 0 }
  v: { size: 2, initial: [0, -10], final: 0 }
controls:
  a: { size: 2, guess: [0, 3.71] }
dynamics: { r: v, v: "a - [0, 3.71]" }
constraints: { thrust: 2.4 <= norm(a) <= 9.6 }
minimize: integral(norm(a))
