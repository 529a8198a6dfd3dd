time: { final: 500 }
states: { v: { initial: 2400, final: 0 }, a: { initial: 0 } }
controls: { u: {} }
dynamics: { v: -u, a: 0 }
minimize: integral(u^2)
outputs: { left_over: v }
simulate:
  dynamics: { v: -a, a: (u - a) / 0.3 }
