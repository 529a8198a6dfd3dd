description: The hanging chain of the COPS 3.0 set, with distance in the place of time.
time: { final: 1 }
states:
  height: { initial: 1, final: 3 }
  length: { initial: 0, final: 4 }
controls:
  slope:
dynamics:
  height: slope
  length: sqrt(1 + slope^2)
minimize: integral(height * sqrt(1 + slope^2))
