extends: ../hard/lunar_6dof.yaml
description: The lunar landing, with a small angle of attack while it is fast.
parameters: { v0: [-15, 0, -30], T_min: 7000, gimbal_max: 20 * deg, cone: 60 * deg, rate_max: 20 * deg }
time: { guess: 30 }
constraints:
  attack:
    when: norm(v) > 25
    holds: angle(-v, rotate(q, [1, 0, 0])) <= 10 * deg
