description: A move from rest to rest with the least peak force.
time: { final: 10 }
states:
  x: { initial: 0, final: 100 }
  v: { initial: 0, final: 0 }
controls: { u: {} }
dynamics: { x: v, v: u }
minimize: peak(abs(u))
