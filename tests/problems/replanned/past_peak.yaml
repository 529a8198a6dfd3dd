# The load is 11 at t = 0, and with u = 0 at most 10 later. So no effort pays, and the cost is 22.
time: { final: 10 }
states: { x: { initial: 0 } }
controls: { u: {} }
define: { load: x + 11 * exp(-2 * t) }
dynamics: { x: 1 + u }
minimize: integral(u^2) + 2 * peak(load)
outputs: { effort: integral(u^2), top: peak(load) }
simulate: { replan: 2 }
solver: { audit: 0 }
