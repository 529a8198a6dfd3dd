parameters: { gain: 1 }
time: { final: 10 }
states: { x: { initial: 0, final: 100 }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: gain * u }
constraints: { force: abs(u) <= 6.1 }
minimize: integral(u^2)
outputs: { hardest: peak(abs(u)) }
dispersions: { gain: { uniform: { min: 0.7, max: 0.75 } } }
simulate: { hidden: [gain], constraints: { force: null }, feedback: true }
