# How far to the side a lander can divert on 45 kg. A design value stands in its final position.
parameters: { azimuth: 90 * deg }
design: { reach: { guess: 1000 } }
time: { guess: 60 }
states:
  r: { size: 3, initial: [-2000, 0, 1500], final: "[reach * cos(azimuth), reach * sin(azimuth), 0]" }
  v: { size: 3, initial: [65, 0, -35], final: [0, 0, -1] }
  m: { initial: 880 }
controls: { T: { size: 3, guess: [0, 0, 2000] } }
dynamics:
  r: v
  v: T / m - [0, 0, 1.62]
  m: -norm(T) / 3138
constraints:
  engine: 1125 <= norm(T) <= 4500
  tilt: angle(T, [0, 0, 1]) <= 45 * deg
  tank: m >= 835
maximize: reach
outputs: { landed_at: "r[1]" }
