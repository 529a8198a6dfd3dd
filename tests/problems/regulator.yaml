description: A scalar linear-quadratic regulator with no constraints. By Riccati's equation the optimum is tanh(1) / 2.
time: { final: 1 }
states:
  x: { initial: 1 }
controls:
  u:
dynamics: { x: u }
minimize: 0.5 * integral(x^2 + u^2)
