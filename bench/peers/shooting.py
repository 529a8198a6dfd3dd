"""The landing by multiple shooting, as CasADi expressions of scaled nodes."""

from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from landing import DILATION, OMEGA, STATES, THRUST, TORQUE, Landing, M, Q, R, V
from task import Array
from transcription import ALLOWANCE, runge_kutta

SCALES = np.r_[1, [5] * 3, [2] * 3, [1] * 4, [0.4] * 3, [3] * 3, [0.02] * 3, 5]
# Softland too takes two Runge-Kutta steps in an interval of the landing.
STEPS = 2


def rate(landing: Landing, z: Any) -> Any:
    q0, q, omega, thrust = z[Q][0], z[Q][1:], z[OMEGA], z[THRUST]
    inertia = ca.DM(landing.vector("J"))
    turned = thrust + 2 * ca.cross(q, q0 * thrust + ca.cross(q, thrust))
    moment = ca.cross(ca.DM(landing.vector("r_T")), thrust) - ca.cross(omega, inertia * omega)
    return z[DILATION] * ca.vertcat(
        -landing.number("alpha") * ca.norm_2(thrust),
        z[V],
        turned / z[M] + landing.vector("g"),
        -0.5 * ca.dot(q, omega),
        0.5 * (q0 * omega + ca.cross(q, omega)),
        (moment + z[TORQUE]) / inertia,
    )


def excesses(landing: Landing, z: Any) -> Any:
    """Smooth, and near each limit the fraction by which it is exceeded. The convex limits on the
    controls come last, since they need only hold at the nodes."""

    def over(square: Any, name: str) -> Any:
        return (square / landing.number(name) ** 2 - 1) / 2

    tilt, gimbal = landing.number("tilt_max"), landing.number("gimbal_max")
    thrust = ca.norm_2(z[THRUST])
    return ca.vertcat(
        1 - z[M] / landing.number("m_dry"),
        -z[R][0],
        over(ca.sumsqr(z[V]), "v_max"),
        (2 * ca.sumsqr(z[Q][2:]) - 1 + np.cos(tilt)) / (tilt * np.sin(tilt)),
        over(ca.sumsqr(z[OMEGA]), "omega_max"),
        1 - thrust / landing.number("T_min"),
        thrust / landing.number("T_max") - 1,
        (np.cos(gimbal) - z[THRUST][0] / thrust) / (gimbal * np.sin(gimbal)),
        over(ca.sumsqr(z[TORQUE]), "gamma_max"),
    )


def interval(landing: Landing, node: Any, controls: Any) -> tuple[Any, Any]:
    """The state at the interval's end, and the values that must not be positive within it."""
    here = node * SCALES
    steps = runge_kutta(
        partial(rate, landing), here, controls * SCALES[STATES:], STEPS, landing.nodes - 1
    )
    *between, end = (point for middle, end, _ in steps for point in (middle, end))
    limits = [excesses(landing, point)[2:6] - ALLOWANCE for point in between]
    return end[:STATES] / SCALES[:STATES], ca.vertcat(*limits, excesses(landing, here)[2:])


def last_limits(landing: Landing, node: Any) -> Any:
    """The last node's states are given, so only its controls are limited."""
    return excesses(landing, node * SCALES)[5:]


def node_bounds(landing: Landing, start: Array) -> tuple[Array, Array]:
    """The least and the most of the scaled nodes, which are equal at the boundary values."""
    ends = landing.straight_guess(start)
    low, high = np.full(ends.shape, -np.inf), np.full(ends.shape, np.inf)
    low[:, M], low[:-1, R.start] = landing.number("m_dry"), 0
    low[:, DILATION], high[:, DILATION] = landing.dilation
    for node, parts in [(0, [M, R, V, OMEGA]), (-1, [R, V, Q, OMEGA])]:
        for part in parts:
            low[node, part] = high[node, part] = ends[node, part]
    return low / SCALES, high / SCALES


class HandWritten:
    """The landing as a `Transcription`. A case is its initial position."""

    def __init__(self, landing: Landing) -> None:
        self.landing, self.states, self.nodes, self.scales = landing, STATES, landing.nodes, SCALES
        self.parameters = ca.SX(0, 1)

    def interval(self, node: Any, controls: Any) -> tuple[Any, Any]:
        return interval(self.landing, node, controls)

    def last_limits(self, node: Any) -> Any:
        return last_limits(self.landing, node)

    def cost(self, node: Any) -> Any:
        return -node[M]

    def read(self, case: Array, smoothing: float) -> tuple[Array, Array, Array]:
        return np.zeros(0), *node_bounds(self.landing, case)
