"""Finds the optima that the tests quote and that have no closed form, with no code of Softland's.

Each problem is stated again here, transcribed by Hermite-Simpson collocation, and solved by IPOPT
on two grids, so that the digits which the grid leaves alone can be seen. It needs CasADi:

    python tests/problems/optima.py [NAME ...]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, pi
from typing import Any

import casadi as ca
import numpy as np
from casadi import cos, exp, sin, sqrt, tan

DEG = pi / 180
Function = Callable[..., Any]


@dataclass
class Problem:
    """Functions take the time, the states and the controls, one argument each."""

    rates: Function
    initial: list[float]
    final: list[float | None]
    # For each control: its least value, its greatest, and a guess at each end.
    controls: list[tuple[float, float, float, float]]
    time: float
    is_time_free: bool = False
    running: Function = lambda *_: 0
    terminal: Function = lambda *_: 0
    at_most_zero: Function = lambda *_: []
    sign: int = 1
    # Guesses of the final values that are free, by index.
    ends: dict[int, float] = field(default_factory=dict)


def solve(p: Problem, intervals: int) -> float:
    n, m, points = len(p.initial), len(p.controls), 2 * intervals + 1
    z = ca.SX.sym("z", 1 + n + m)
    args = ca.vertsplit(z)
    last = [p.ends.get(i, p.initial[i]) if v is None else v for i, v in enumerate(p.final)]
    scales = np.maximum(1, np.maximum(np.abs(p.initial), np.abs(last)))
    parts = [ca.vertcat(*p.rates(*args)) / scales, p.running(*args), p.terminal(*args)]
    at = ca.Function("at", [z], [*parts, ca.vertcat(*p.at_most_zero(*args))]).map(points)

    opti = ca.Opti()
    x, knots = opti.variable(n, points), opti.variable(m, intervals + 1)
    stretch = opti.variable(1, points)
    along = np.linspace(0, 1, points)
    middles = (knots[:, :-1] + knots[:, 1:]) / 2
    u = ca.horzcat(ca.reshape(ca.vertcat(knots[:, :-1], middles), m, -1), knots[:, -1])
    t = p.time * stretch * along[None, :]
    rates, running, terminal, limits = at(ca.vertcat(t, ca.diag(scales) @ x, u))
    h = p.time / intervals
    f, g = rates * ca.repmat(stretch, n, 1), running * stretch
    a, b, c = slice(0, points - 2, 2), slice(1, points - 1, 2), slice(2, points, 2)
    opti.subject_to(ca.vec(x[:, c] - x[:, a] - h / 6 * (f[:, a] + 4 * f[:, b] + f[:, c])) == 0)
    opti.subject_to(ca.vec(x[:, b] - (x[:, a] + x[:, c]) / 2 - h / 8 * (f[:, a] - f[:, c])) == 0)
    opti.subject_to(stretch[1:] == stretch[:-1])
    opti.subject_to(stretch[0] >= 0.05 if p.is_time_free else stretch[0] == 1)
    if limits.numel():
        opti.subject_to(ca.vec(limits) <= 0)
    for i, value in enumerate(p.final):
        opti.subject_to(x[i, 0] == p.initial[i] / scales[i])
        if value is not None:
            opti.subject_to(x[i, -1] == value / scales[i])
        opti.set_initial(x[i, :], np.linspace(p.initial[i], last[i], points) / scales[i])
    for j, (least, most, first, final) in enumerate(p.controls):
        if most < inf:
            opti.subject_to(opti.bounded(least, knots[j, :], most))
        opti.set_initial(knots[j, :], np.linspace(first, final, intervals + 1))
    opti.set_initial(stretch, 1)
    cost = terminal[-1] + h / 6 * ca.sum2(g[a] + 4 * g[b] + g[c])
    opti.minimize(p.sign * cost)
    options = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 1000}
    opti.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, options)
    return float(opti.solve().value(cost))


def reentry(t, h, latitude, v, path, azimuth, attack, bank):
    r, degrees = 20902900 + h, attack / DEG
    g = 0.14076539e17 / r**2
    load = 0.5 * 0.002378 * exp(-h / 23800) * v**2 * 2690 / (203000 / 32.174)
    lift = load * (-0.20704 + 0.029244 * degrees)
    drag = load * (0.07854 - 0.61592e-2 * degrees + 0.621408e-3 * degrees**2)
    return [
        v * sin(path),
        v / r * cos(path) * cos(azimuth),
        -drag - g * sin(path),
        lift * cos(bank) / v + cos(path) * (v / r - g / v),
        lift * sin(bank) / (v * cos(path)) + v / r * cos(path) * sin(azimuth) * tan(latitude),
    ]


def orbit_raising(t, r, u, excess, phi):
    v, a = excess + 1 / sqrt(r), 0.1405 / (1 - 0.0749 * t)
    return [u, v**2 / r - 1 / r**2 + a * sin(phi), -u * v / r + a * cos(phi) + 0.5 * u / r**1.5]


def robot_arm(t, reach, turn, tilt, w0, w1, w2, u0, u1, u2):
    inertia = ((5 - reach) ** 3 + reach**3) / 3
    return [w0, w1, w2, u0 / 5, u1 / (inertia * sin(tilt) ** 2), u2 / inertia]


def batch_reactor(t, a, b, kelvin):
    first = 4000 * exp(-2500 / kelvin) * a**2
    return [-first, first - 620000 * exp(-5000 / kelvin) * b]


def cart_pole(t, x, a, v, w, u):
    mass = 1 + 0.3 * sin(a) ** 2
    return [
        v,
        w,
        (0.15 * sin(a) * w**2 + u + 0.3 * 9.81 * cos(a) * sin(a)) / mass,
        -(0.15 * cos(a) * sin(a) * w**2 + u * cos(a) + 1.3 * 9.81 * sin(a)) / (0.5 * mass),
    ]


def mars_landing(t, x, y, z, u, v, w, m, throttle, pitch, yaw):
    a = 13260 * throttle / m
    push = [a * cos(pitch) * cos(yaw) - 3.7114, a * sin(yaw), a * sin(pitch) * cos(yaw)]
    return [u, v, w, *push, -5.086e-4 * 13260 * throttle]


FREE = (-inf, inf, 0, 0)

# fmt: off
PROBLEMS = {
    "batch_reactor": Problem(
        batch_reactor, [1, 0], [None, None], [(298, 398, 350, 350)], 1,
        terminal=lambda t, a, b, kelvin: b, sign=-1),
    "cart_pole": Problem(
        cart_pole, [0, 0, 0, 0], [1, pi, 0, 0], [(-20, 20, 0, 0)], 2,
        running=lambda *z: z[-1] ** 2, at_most_zero=lambda t, x, *_: [x - 2, -2 - x]),
    "catalyst": Problem(
        lambda t, a, b, u: [u * (10 * b - a), u * (a - 10 * b) - (1 - u) * b],
        [1, 0], [None, None], [(0, 1, 0.5, 0.5)], 1,
        terminal=lambda t, a, b, u: 1 - a - b, sign=-1),
    "chain": Problem(
        lambda t, height, length, slope: [slope, sqrt(1 + slope**2)],
        [1, 0], [3, 4], [(-inf, inf, -2, 6)], 1,
        running=lambda t, height, length, slope: height * sqrt(1 + slope**2)),
    "goddard": Problem(
        lambda t, h, v, m, u: [v, (u - 310 * v**2 * exp(-500 * (h - 1))) / m - 1 / h**2, -2 * u],
        [1, 0, 1], [None, None, 0.6], [(0, 3.5, 2, 0)], 0.2, True,
        terminal=lambda t, h, *_: h - 1, sign=-1, ends={0: 1.01},
        at_most_zero=lambda t, h, v, m, u: [1 - h, -v]),
    "hypersensitive": Problem(
        lambda t, x, u: [u - x**3], [1], [1.5], [FREE], 25,
        running=lambda t, x, u: (x**2 + u**2) / 2),
    "lunar_landing": Problem(
        lambda t, h, v, m, u: [v, u / m - 1, -u / 2.349],
        [1, -0.783, 1], [0, 0, None], [(0, 1.227, 1, 1)], 1.5, True, running=lambda *z: z[-1]),
    "mars_landing": Problem(
        mars_landing, [1500, 500, 2000, -75, 0, 100, 1905], [0, 0, 0, 0, 0, 0, None],
        [(4972 / 13260, 1, 0.8, 0.8), (-2, 2, -0.8, 0.5), (-1, 1, 0, 0)], 80, True,
        terminal=lambda *z: 1905 - z[7], ends={6: 1505},
        at_most_zero=lambda t, x, y, z, u, v, w, m, *_: [
            1 - m / 1505, (tan(4 * DEG) * (sqrt(y**2 + z**2 + 1e-2) - 0.1) - x) / 100]),
    "maximum_range": Problem(
        lambda t, x, y, v, a: [v * cos(a), v * sin(a), 0.5 - sin(a)],
        [0, 0, 0], [None, 0.1, None], [(-3, 3, -1.5, 1.5)], 2,
        terminal=lambda t, x, *_: x, sign=-1, ends={0: 1, 2: 1}),
    "moving_bound": Problem(
        lambda t, x, v, u: [v, u - v], [0, -1], [None, None], [FREE], 1,
        running=lambda t, x, v, u: x**2 + v**2 + 0.005 * u**2,
        at_most_zero=lambda t, x, v, u: [v - 8 * (t - 0.5) ** 2 + 0.5]),
    "orbit_raising": Problem(
        orbit_raising, [1, 0, 0], [None, 0, 0], [(-inf, inf, 0, 2 * pi)], 3.32,
        terminal=lambda t, r, *_: r, sign=-1, ends={0: 1.5}),
    "rayleigh": Problem(
        lambda t, x, v, u: [v, -x + v * (1.4 - 0.14 * v**2) + 4 * u],
        [-5, -5], [None, None], [FREE], 4.5, running=lambda t, x, v, u: u**2 + x**2,
        at_most_zero=lambda t, x, v, u: [u + x / 6], ends={0: 0, 1: 0}),
    "reentry": Problem(
        reentry, [260000, 0, 25600, -DEG, 90 * DEG], [80000, None, 2500, -5 * DEG, None],
        [(-90 * DEG, 90 * DEG, 17 * DEG, 17 * DEG), (-89 * DEG, DEG, -75 * DEG, 0)], 2000, True,
        terminal=lambda t, h, latitude, *_: latitude / DEG, sign=-1, ends={1: 0.5, 4: 0.2}),
    "robot_arm": Problem(
        robot_arm, [4.5, 0, pi / 4, 0, 0, 0], [4.5, 2 * pi / 3, pi / 4, 0, 0, 0],
        [(-1, 1, 0, 0)] * 3, 10, True, terminal=lambda t, *_: t,
        at_most_zero=lambda t, reach, *_: [-reach, reach - 5]),
    "steering": Problem(
        lambda t, x, y, u, v, a: [u, v, 100 * cos(a), 100 * sin(a)],
        [0, 0, 0, 0], [None, 5, 45, 0], [(-pi / 2, pi / 2, 1, -1)], 1, True,
        terminal=lambda t, *_: t, ends={0: 10}),
    "tracking": Problem(
        lambda t, x, u: [u], [0], [None], [FREE], 6,
        running=lambda t, x, u: (x - sin(t)) ** 2 + 0.01 * u**2),
    "van_der_pol": Problem(
        lambda t, x, y, u: [(1 - y**2) * x - y + u, x], [0, 1], [None, None], [(-0.3, 1, 0, 0)], 5,
        running=lambda t, x, y, u: x**2 + y**2 + u**2, at_most_zero=lambda t, x, *_: [-0.4 - x]),
    "zermelo": Problem(
        lambda t, x, y, a: [cos(a) - y, sin(a)], [3.66, -1.86], [0, 0], [(-inf, inf, 2, 4)], 5,
        True, terminal=lambda t, *_: t),
}
# fmt: on

if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        print(name, *(f"{solve(PROBLEMS[name], n):.7g}" for n in (200, 400)), flush=True)
