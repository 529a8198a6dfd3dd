# A boundary value near zero must not pass for the size of its state.
parameters: { dist: 100, speed: 0.02 }
time: { final: 10 }
states:
  x: { initial: 0, final: dist }
  v: { initial: speed, final: 0 }
controls: { u: {} }
dynamics: { x: v, v: u }
minimize: integral(u^2)
