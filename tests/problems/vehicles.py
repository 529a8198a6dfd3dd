"""Finds the optima of the built-in booster and delta3, with no code or result of Softland's.

Each is stated again here as a sequence of arcs, transcribed by Hermite-Simpson collocation, and
solved by IPOPT on two grids. It needs CasADi and SciPy:

    python tests/problems/vehicles.py [NAME ...]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from math import pi
from typing import Any

import casadi as ca
import numpy as np
from casadi import cos, cross, dot, exp, norm_2, sin, sqrt, sumsqr, tan, vertcat
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

DEG = pi / 180
G0 = 9.80665


@dataclass
class Arc:
    """`model` maps states and controls to the rates, the running cost, and what is at most zero."""

    model: Callable[[Any, Any], tuple[Any, Any, list[Any]]]
    # The least, a guess, and the most.
    duration: tuple[float, float, float]
    # Guesses of the states at the two ends, and of the controls.
    states: tuple[Any, Any]
    controls: list[float]
    # What is added to the states as the arc begins.
    jump: Any = 0


@dataclass
class Mission:
    """`at_end` maps the final states to a cost and to what must be zero."""

    arcs: list[Arc]
    initial: Any
    scales: Any
    at_end: Callable[[Any], tuple[Any, Any]]
    sign: int = 1


def solve(mission: Mission, intervals: int) -> float:
    """The optimum with this many intervals in each arc."""
    opti, scales, points = ca.Opti(), mission.scales, 2 * intervals + 1
    a, b, c = slice(0, points - 2, 2), slice(1, points - 1, 2), slice(2, points, 2)
    end, cost = mission.initial / scales, 0
    for arc in mission.arcs:
        state, control = ca.SX.sym("x", len(scales)), ca.SX.sym("u", len(arc.controls))
        rates, running, limits = arc.model(state * scales, control)
        at = ca.Function("at", [state, control], [rates / scales, running, vertcat(*limits)])

        x, u = opti.variable(len(scales), points), opti.variable(len(arc.controls), points)
        f, g, excess = at.map(points)(x, u)
        # A copy of the duration at each point keeps the Hessian banded.
        least, guess, most = arc.duration
        stretch = opti.variable(1, points)
        f, g, h = f * ca.repmat(stretch, len(scales), 1), g * stretch, guess / intervals
        opti.subject_to(stretch[1:] == stretch[:-1])
        opti.subject_to(opti.bounded(least / guess, stretch[0], most / guess))
        opti.subject_to(x[:, 0] == end + arc.jump / scales)
        opti.subject_to(ca.vec(x[:, c] - x[:, a] - h / 6 * (f[:, a] + 4 * f[:, b] + f[:, c])) == 0)
        opti.subject_to(
            ca.vec(x[:, b] - (x[:, a] + x[:, c]) / 2 - h / 8 * (f[:, a] - f[:, c])) == 0
        )
        opti.subject_to(ca.vec(excess) <= 0)
        opti.set_initial(x, (np.linspace(*arc.states, points) / scales).T)
        opti.set_initial(u, np.tile(arc.controls, (points, 1)).T)
        opti.set_initial(stretch, 1)
        end, cost = x[:, -1], cost + h / 6 * ca.sum2(g[a] + 4 * g[b] + g[c])

    terminal, misses = mission.at_end(end * scales)
    opti.subject_to(misses == 0)
    # Both costs are some thousands of kilograms.
    opti.minimize(mission.sign * (cost + terminal) / 1000)
    options = {"print_level": 0, "sb": "yes", "tol": 1e-7, "max_iter": 500}
    opti.solver("ipopt", {"print_time": False}, options)
    return float(opti.solve().value(cost + terminal))


def table(grid: list[float], values: list[float]) -> Callable[[Any], Any]:
    """SciPy's monotone cubic through the points, as a CasADi expression."""
    pieces = PchipInterpolator(grid, values).c.T

    def look_up(x: Any) -> Any:
        value = values[0]
        for start, (c3, c2, c1, c0) in zip(grid[:-1], pieces, strict=True):
            d = x - start
            cubic = ((c3 * d + c2) * d + c1) * d + c0
            value = cubic if start == grid[0] else ca.if_else(d >= 0, cubic, value)
        return value

    return look_up


def booster() -> Mission:
    """The trigger is stated by splitting the burn where the dynamic pressure falls to 15 kPa."""
    density = table(
        [1000 * k for k in range(9)],
        [1.225, 1.1117, 1.0066, 0.9093, 0.8194, 0.7364, 0.6601, 0.59, 0.5258],
    )
    sound = table([0, 2000, 4000, 6000, 8000], [340.3, 332.5, 324.6, 316.5, 308.1])
    drag = table(
        [0, 0.4, 0.6, 0.8, 0.9, 1, 1.1, 1.3], [0.85, 0.87, 0.92, 1.05, 1.2, 1.4, 1.5, 1.55]
    )
    inertia = np.array([[6e4, 4e3, -3e3], [4e3, 2.9e6, 1.2e4], [-3e3, 1.2e4, 2.8e6]])

    def arc(is_lit: bool, is_fast: bool, duration: float, first: Any, last: Any) -> Arc:
        def model(x: Any, u: Any) -> tuple[Any, Any, list[Any]]:
            m, r, v, q0, q, w = x[0], x[1:4], x[4:7], x[7], x[8:11], x[11:14]
            steering, thrust = u[:3], 750e3 * u[3] if is_lit else 0
            up = ca.DM([1, 0, 0])
            axis = up + 2 * cross(q, cross(q, up) + q0 * up)
            speed = norm_2(v)
            along, pressure = v / speed, 0.5 * density(r[0]) * speed**2
            lean = axis - dot(axis, along) * along
            air = -pressure * 10.5 * (drag(speed / sound(r[0])) * along + 3 * lean)
            torque = ca.DM([4e3, 120e3, 120e3]) * steering - cross(w, ca.DM(inertia) @ w)
            rates = vertcat(
                -thrust / (282 * G0),
                v,
                (thrust * axis + air) / m - G0 * up,
                -dot(q, w) / 2,
                (q0 * w + cross(q, w)) / 2,
                ca.DM(np.linalg.inv(inertia)) @ torque,
            )
            limits = [
                1 - m / 24000,
                # The tip of the cone is rounded by a few centimetres, to give it a derivative.
                (sqrt(sumsqr(r[1:]) + 0.01**2) - 0.02 - tan(60 * DEG) * r[0]) / 1000,
                sumsqr(w) / (10 * DEG) ** 2 - 1,
                sumsqr(steering) - 1,
                # The pascal of overlap leaves an interior where the arcs meet.
                1 - pressure / 14999 if is_fast else pressure / 15e3 - 1,
            ]
            if is_fast:
                limits.append(sumsqr(axis + along) / (2 * sin(1.5 * DEG)) ** 2 - 1)
            if is_lit:
                limits += [300 / 750 - u[3], u[3] - 1]
            return rates, 10 * sumsqr(steering), limits

        return Arc(model, (0.5, duration, 60), (first, last), [0, 0, 0, 0.9] if is_lit else [0] * 3)

    def state(m: float, r: list[float], v: list[float], tilt: float) -> Any:
        return np.array([m, *r, *v, cos(tilt * DEG / 2), 0, 0, sin(tilt * DEG / 2), 0, 0, 0])

    start = state(29000, [6000, 1000, 60], [-300, -60, 0], 11)
    ignition = state(29000, [1600, 200, 20], [-240, -35, 0], 8)
    slow = state(28000, [700, 80, 10], [-160, -20, 0], 7)
    landed = state(26000, [0, 0, 0], [-1, 0, 0], 0)
    return Mission(
        [
            arc(False, True, 16, start, ignition),
            arc(True, True, 4, ignition, slow),
            arc(True, False, 9, slow, landed),
        ],
        start,
        np.array([1e4, *[1000] * 3, *[100] * 3, *[1] * 4, *[0.1] * 3]),
        lambda x: (29000 - x[0], vertcat(x[1:4] / 1000, (x[4:7] - landed[4:7]) / 100, x[8:14])),
    )


def delta3() -> Mission:
    mu, radius, spin = 3.986012e14, 6378145, np.array([0, 0, 7.29211585e-5])
    pad = radius * np.array([cos(28.5 * DEG), 0, sin(28.5 * DEG)])
    eccentricity = 0.7308
    semilatus = 24361140 * (1 - eccentricity**2)
    frame = Rotation.from_euler("ZXZ", [269.8, 28.5, 130.5], degrees=True)
    to_perigee, across, normal = frame.as_matrix().T

    def arc(thrust: float, flow: float, duration: Any, guess: Any, dropped: float) -> Arc:
        def model(x: Any, u: Any) -> tuple[Any, Any, list[Any]]:
            r, v, m = x[:3], x[3:6], x[6]
            height, airflow = norm_2(r) - radius, v - cross(spin, r)
            # The airflow is zero on the pad, where its length has no derivative.
            airspeed = sqrt(sumsqr(airflow) + 1e-2)
            drag = 0.5 * 1.225 * exp(-height / 7200) * 2 * pi * airspeed * airflow
            rates = vertcat(v, -mu * r / norm_2(r) ** 3 + (thrust * u - drag) / m, -flow)
            return rates, 0, [sumsqr(u) - 1, -(height + 1e-3) / 1e5]

        return Arc(model, duration, guess, [0, 1, 0], np.array([0] * 6 + [-dropped]))

    def at_end(x: Any) -> tuple[Any, Any]:
        r, v = x[:3], x[3:6]
        momentum = cross(r, v)
        apse = cross(v, momentum) / mu - r / norm_2(r)
        shape = vertcat(dot(apse, to_perigee) - eccentricity, dot(apse, across))
        return x[6], vertcat(momentum / sqrt(mu * semilatus) - normal, shape)

    low = np.r_[pad, np.cross(spin, pad)]
    high = np.r_[
        semilatus / (1 + eccentricity) * to_perigee,
        sqrt(mu / semilatus) * (1 + eccentricity) * across,
    ]

    def guess(place: Any, first_mass: float, last_mass: float) -> tuple[Any, Any]:
        return np.r_[place, first_mass], np.r_[place, last_mass]

    solid, core = np.array([628500, 17010 / 75.2]), np.array([1083100, 95550 / 261])
    six, three = 6 * solid + core, 3 * solid + core
    return Mission(
        [
            arc(six[0], six[1], (75.2,) * 3, guess(low, 301454, 172e3), 0),
            arc(three[0], three[1], (75.2,) * 3, guess(low, 158e3, 80e3), 6 * 2280),
            arc(core[0], core[1], (110.6,) * 3, guess(high, 73e3, 32e3), 3 * 2280),
            arc(110094, 16820 / 700, (1, 650, 700), guess(high, 23e3, 8e3), 8830),
        ],
        np.r_[low, 301454],
        np.array([*[radius] * 3, *[8000] * 3, 1e5]),
        at_end,
        sign=-1,
    )


MISSIONS = {"booster": booster, "delta3": delta3}

if __name__ == "__main__":
    for name in sys.argv[1:] or MISSIONS:
        print(name, *(f"{solve(MISSIONS[name](), n):.7g}" for n in (15, 30)), flush=True)
