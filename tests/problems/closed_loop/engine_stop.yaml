parameters: { k: 0 }
time: { final: 20 }
states:
  h: { initial: 500, final: 0 }
  v: { initial: -35, final: -1 }
  T: { initial: 3711 }
controls: { Tdot: {} }
dynamics: { h: v, v: (1 + k) * T / 1000 - 3.711, T: Tdot }
constraints:
  thrust: 2100 <= T <= 6500
  rate: abs(Tdot) <= 4000
minimize: integral(T) + 1e-4 * integral(Tdot^2)
outputs: { sink: -v, height: h, T_peak: peak(T) }
dispersions: { k: { uniform: { min: -0.12, max: -0.10 } } }
requirements: { soft: { holds: sink <= 5, probability: 0.9 } }
simulate:
  hidden: [k]
  constraints: { thrust: 2100 <= T <= 6600 }
  feedback: true
  until: h <= 0
