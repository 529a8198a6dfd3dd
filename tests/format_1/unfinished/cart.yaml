parameters: { dist: 100 }
time: { final: 10 }
states: { x: { initial: 0, final: dist }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: u }
minimize: integral(u^2)
dispersions: { dist: { normal: { sigma: 5 } } }
