# A guess in the plane of the start stays in it, and ends at a saddle of 138.87.
description: Lunar 6-DoF landing in SI units from ct-scvx. x is up.
parameters:
  g: [-1.61, 0, 0]
  J: [19150, 13600, 13600]
  arm: [-0.25, 0, 0]
  m_wet: 3250
  isp: 225
  r0: [433, 0, 250]
  v0: [10, 0, -30]
  T_min: 5000
  gimbal_max: 45 * deg
  tilt_max: 60 * deg
  cone: 85 * deg
  rate_max: 10 * deg
time: { guess: 60 }
states:
  m: { initial: m_wet }
  r: { size: 3, initial: r0, final: [30, 0, 0] }
  v: { size: 3, initial: v0, final: [-1, 0, 0] }
  q: { size: 4, final: [1, 0, 0, 0] }
  w: { size: 3, initial: 0, final: 0 }
controls:
  T: { size: 3, guess: -m_wet * g }
dynamics:
  m: -norm(T) / (isp * 9.806)
  r: v
  v: rotate(q, T) / m + g
  q: 0.5 * qmul(q, [0, w])
  w: (cross(arm, T) - cross(w, J * w)) / J
constraints:
  dry: m >= 2100
  glide: norm([r[1], r[2]]) <= tan(cone) * r[0]
  speed: norm(v) <= 50
  tilt: angle(rotate(q, [1, 0, 0]), [1, 0, 0]) <= tilt_max
  rate: norm(w) <= rate_max
  gimbal: angle(T, [1, 0, 0]) <= gimbal_max
  thrust: T_min <= norm(T) <= 22500
minimize: m_wet - m
