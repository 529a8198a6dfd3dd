description: A unit move from rest to rest in least time. One switch, at half of the optimal time 2 √(distance / force) = 2.
time: { guess: 3 }
states:
  x: { initial: 0, final: 1 }
  v: { initial: 0, final: 0 }
controls:
  u:
dynamics: { x: v, v: u }
constraints: { force: -1 <= u <= 1 }
minimize: t
