description: Two phases, a table and a design value.
parameters: { range: 200, gain: 1 }
tables: { drag: { x: [0, 20, 40, 80], values: [0, 0.1, 0.5, 2] } }
design: { cruise: { guess: 20 } }
states: { x: { initial: 0, final: range }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: gain * u - drag(v) }
phases:
  out: { duration: 6, constraints: { up_to_speed: final(v) == cruise } }
  back: { duration: 8 }
minimize: integral(u^2)
outputs: { top: peak(v) }
dispersions: { range: { uniform: { min: 180, max: 220 } }, gain: { normal: { sigma: 0.02 } } }
requirements: { slow: top <= 30 }
