parameters: { onset: 250 }
time: { final: 500 }
states: { x: { initial: 0, final: 1000 }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: u }
minimize: integral(u^2)
outputs: { speed: v }
dispersions: { onset: { uniform: { min: 100, max: 400 } } }
simulate:
  hidden: [onset]
  dynamics: { v: "u + exp(-((t - onset) / 0.1)^2) / (0.1 * sqrt(pi))" }
