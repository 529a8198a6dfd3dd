# Betts's pendulum as an index-1 DAE: an equality along the path fixes the rod's force.
parameters: { g: 9.81 }
time: { final: 3 }
states:
  p: { size: 2, initial: [1, 0], final: [0, null] }
  v: { size: 2, initial: [0, 0], final: [0, null] }
controls: { u: {}, lam: {} }
dynamics:
  p: v
  v: "-2 * lam * p + u * [p[1], -p[0]] - [0, g]"
constraints:
  rod: dot(v, v) - 2 * lam - g * p[1] == 0
  range: -1 <= lam <= 15
minimize: integral(u^2)
outputs: { longest: peak(norm(p)), shortest: trough(norm(p)) }
