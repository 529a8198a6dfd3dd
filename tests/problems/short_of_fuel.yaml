description: A lunar lander whose tank holds 306 kg, which is too little for about a fifth of its cases.
parameters:
  g: [0, -1.62]
  c: 3050
  m_wet: 8000
  T_max: 45000
  r_init: [-2000, 1500]
  v_init: [60, -25]
time: { guess: 60 }
states:
  r: { size: 2, initial: r_init, final: 0 }
  v: { size: 2, initial: v_init, final: 0 }
  m: { initial: m_wet }
controls:
  T: { size: 2, guess: -m_wet * g }
dynamics:
  r: v
  v: T / m + g
  m: -norm(T) / c
constraints:
  thrust: 8000 <= norm(T) <= T_max
  pointing: angle(T, [0, 1]) <= 50 * deg
  ground: r[1] >= 0
  dry: m >= 7694
minimize: m_wet - m
outputs:
  fuel: m_wet - m
dispersions:
  r_init: { normal: { sigma: [100, 50] } }
  v_init: { uniform: { min: [55, -28], max: [65, -22] } }
  c: { triangular: { min: 2950, max: 3100 } }
