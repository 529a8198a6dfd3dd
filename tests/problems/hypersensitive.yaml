description: Rao and Mease's problem, in which all happens in thin layers at both ends.
time: { final: 25 }
states:
  x: { initial: 1, final: 1.5 }
controls:
  u:
dynamics: { x: u - x^3 }
minimize: 0.5 * integral(x^2 + u^2)
