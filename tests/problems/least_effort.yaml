description: A unit move from rest to rest in unit time. The optimum is 12, with u = 6 - 12 t.
time: { final: 1 }
states:
  x: { initial: 0, final: 1 }
  v: { initial: 0, final: 0 }
controls:
  u:
dynamics: { x: v, v: u }
minimize: integral(u^2)
