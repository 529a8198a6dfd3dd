parameters: { k: 1 }
time: { final: 10 }
states:
  x: { initial: 0, final: 100 }
  v: { initial: 0, final: 0 }
controls: { u: {} }
dynamics: { x: v, v: u }
constraints: { speed: v <= 20 }
minimize: integral(u^2)
dispersions: { k: { discrete: { values: [1, -1] } } }
requirements: { cheap: cost <= 100 }
simulate:
  hidden: [k]
  dynamics: { v: sqrt(k) * u }
solver: { audit: 0 }
