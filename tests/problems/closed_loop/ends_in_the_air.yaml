parameters: { gain: 1 }
time: { final: 20 }
states: { h: { initial: 500, final: 0 }, v: { initial: -40, final: -1 } }
controls: { a: { guess: 3 } }
dynamics: { h: v, v: gain * a - 1.62 }
minimize: integral(a^2)
outputs: { height: h, touchdown_speed: abs(v) }
dispersions: { gain: { uniform: { min: 1.015, max: 1.025 } } }
simulate: { hidden: [gain], until: h <= 0 }
requirements:
  soft: { holds: touchdown_speed <= 2, probability: 0.95 }
