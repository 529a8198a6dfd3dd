# The cost has a kink at its optimum.
extends: miss_norm.yaml
description: Effort plus a miss as a norm. The answer is 12 * 5 / 4^3 = 0.9375 with no miss.
minimize: integral(dot(u, u)) + 10 * norm(p)
