# The least distancing that keeps the infected fraction under 2%. The states start at 1e-5 and grow 2,000-fold.
# After the pandemic example of InfiniteExaModels.jl.
parameters: { beta: 0.727, gamma: 0.303, xi: 0.3 }
time: { final: 200 }
states: { s: { initial: 1 - 1e-5 }, e: { initial: 1e-5 }, i: { initial: 0 } }
controls: { u: { guess: 0.2 } }
dynamics:
  s: -(1 - u) * beta * s * i
  e: (1 - u) * beta * s * i - xi * e
  i: xi * e - gamma * i
constraints: { range: 0 <= u <= 0.8, beds: i <= 0.02 }
minimize: integral(u)
outputs: { worst: peak(i) }
