extends: mars_touchdown
parameters: { margin: 0.15 }
minimize: m_wet - m + 0.05 * integral((Tdot / T_rate)^2 + dot(ddot, ddot) / gim_rate^2 + (roll / roll_max)^2 + dot(w, w) / (5 * deg)^2)
dispersions: { r0: null, v0: null, q0: null, w0: null, m_wet: null, Isp: null, k_T: null, wind: null }
requirements: null
simulate:
  hidden: [com]
  constraints:
    thrust: T_min <= T <= T_max
    throttle_rate: abs(Tdot) <= T_rate
    gimbal_rate: abs(ddot) <= gim_rate
  feedback: true
  until: r[2] <= 0
solver: { audit: 0 }
