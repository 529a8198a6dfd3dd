parameters: { distance: 100, gain: 1 }
time: { final: 10 }
states: { x: { initial: 0, final: distance }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: gain * u }
minimize: integral(u^2)
outputs: { miss: abs(x - distance) }
dispersions: { gain: { normal: { sigma: 0.02 } } }
simulate: { hidden: [gain], replan: 4 }
solver: { nodes: 5 }
