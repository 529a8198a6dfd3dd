description: Least time to climb of the interceptor of Bryson, Desai and Hoffman (1969).
tables:
  rho: { file: air.csv, x: altitude, values: density }
  sound: { file: air.csv, x: altitude, values: sound }
  lift_slope: { x: [0, 0.4, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8], values: [3.44, 3.44, 3.44, 3.58, 4.44, 3.44, 3.01, 2.86, 2.44] }
  cd0: { x: [0, 0.4, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8], values: [0.013, 0.013, 0.013, 0.014, 0.031, 0.041, 0.039, 0.036, 0.035] }
  induced: { x: [0, 0.4, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8], values: [0.54, 0.54, 0.54, 0.75, 0.79, 0.78, 0.89, 0.93, 0.93] }
  push: # thousands of pounds, by Mach number and thousands of feet
    x: [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8]
    y: [0, 5, 10, 15, 20, 25, 30, 40, 50, 70]
    values:
      - [24.2, 24, 20.3, 17.3, 14.5, 12.2, 10.2, 5.7, 3.4, 0.1]
      - [28, 24.6, 21.1, 18.1, 15.2, 12.8, 10.7, 6.5, 3.9, 0.2]
      - [28.3, 25.2, 21.9, 18.7, 15.9, 13.4, 11.2, 7.3, 4.4, 0.4]
      - [30.8, 27.2, 23.8, 20.5, 17.3, 14.7, 12.3, 8.1, 4.9, 0.8]
      - [34.5, 30.3, 26.6, 23.2, 19.8, 16.8, 14.1, 9.4, 5.6, 1.1]
      - [37.9, 34.3, 30.4, 26.8, 23.3, 19.8, 16.8, 11.2, 6.8, 1.4]
      - [36.1, 38, 34.9, 31.3, 27.3, 23.6, 20.1, 13.4, 8.3, 1.7]
      - [36.1, 36.6, 38.5, 36.1, 31.6, 28.1, 24.2, 16.2, 10, 2.2]
      - [36.1, 35.2, 42.1, 38.7, 35.7, 32, 28.1, 19.3, 11.9, 2.9]
      - [36.1, 33.8, 45.7, 41.3, 39.8, 34.6, 31.1, 21.7, 13.3, 3.1]
time: { guess: 300 }
states:
  h: { initial: 0, final: 19994.88 }
  v: { initial: 129.314, final: 295.092 }
  gam: { initial: 0, final: 0 }
  m: { initial: 19050.864 }
controls:
  attack: {}
define:
  mach: v / sound(h)
  F: 4448.222 * push(mach, h / 304.8)
  qS: 0.5 * rho(h) * v^2 * 49.2386
  r: 6378145 + h
  g: 3.986e14 / r^2
dynamics:
  h: v * sin(gam)
  v: (F * cos(attack) - qS * (cd0(mach) + induced(mach) * lift_slope(mach) * attack^2)) / m - g * sin(gam)
  gam: (F * sin(attack) + qS * lift_slope(mach) * attack) / (m * v) + cos(gam) * (v / r - g / v)
  m: -F / (9.80665 * 1600)
constraints:
  altitude: 0 <= h <= 21031.2
  speed: 5 <= v <= 1000
  path: abs(gam) <= 40 * deg
  stall: abs(attack) <= 45 * deg
minimize: t
outputs:
  top_mach: peak(mach)
