# A limit in brackets, which re-plans must relax, since the vehicle is faster than planned.
parameters: { gain: 1 }
time: { final: 10 }
states: { x: { initial: 0, final: 100 }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: gain * u }
constraints: { speed: (0 <= v <= 12) }
minimize: integral(u^2)
dispersions: { gain: { uniform: { min: 1.1, max: 1.3 } } }
simulate: { hidden: [gain], replan: 2 }
