description: Rayleigh's oscillator, with a limit that mixes a state and the control.
time: { final: 4.5 }
states:
  x: { initial: -5 }
  v: { initial: -5 }
controls:
  u:
dynamics:
  x: v
  v: -x + v * (1.4 - 0.14 * v^2) + 4 * u
constraints: { mixed: u + x / 6 <= 0 }
minimize: integral(u^2 + x^2)
