# Navigation has a constant bias, which cancels in final(x) - initial(x). The cost is 12 * 100^2 / 10^3 = 120.
time: { final: 10 }
states:
  x: { initial: 0 }
  v: { initial: 0, final: 0 }
controls: { u: {} }
dynamics: { x: v, v: u }
constraints: { hop: final(x) == initial(x) + 100 }
minimize: integral(u^2)
outputs: { flown: final(x) - initial(x) }
simulate:
  navigation: { x: x + 5 }
  replan: 2
solver: { audit: 0 }
