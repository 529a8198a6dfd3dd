description: The built-in landing with units of 15,000 kg, 160 m and 10 s.
extends: landing
parameters:
  kg: 15000
  metre: 160
  second: 10
  newton: kg * metre / second^2
  m_wet: 2 * kg
  m_dry: kg
  alpha: second / metre / 30
  g: [-metre / second^2, 0, 0]
  J: "[0.00336, 0.168, 0.168] * kg * metre^2"
  r_T: [-0.25 * metre, 0, 0]
  T_min: 1.5 * newton
  T_max: 6.5 * newton
  gamma_max: 0.02 * newton * metre
  omega_max: 21.5 * deg / second
  v_max: 3 * metre / second
  r_init: "[7.5, 4.5, 1.5] * metre"
  v_init: "[-0.5, -2.8, 0] * metre / second"
  v_final: "[-0.1, 0, 0] * metre / second"
time:
  guess: 8 * second
  dilation: [second, 20 * second]
outputs:
  fuel: (m_wet - m) / kg
dispersions: null
