"""The landing by multiple shooting in CasADi, solved by IPOPT with exact second derivatives.

with_ipopt.py TASK ANSWER solves a batch. With a third argument it finds optima instead, on the
problem that fixtures/optima/ is defined by.
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from landing import (
    DILATION,
    OMEGA,
    STATES,
    THRUST,
    TORQUE,
    WIDTH,
    Array,
    Landing,
    M,
    Q,
    R,
    V,
    read_task,
    run_batch,
)

# As in Softland, limits hold at the nodes, and to half of the flight check's 1% between them.
STEPS, ALLOWANCE = 4, 0.005
# The optima are defined by a bound on each interval's integral of squared violations.
OPTIMA_STEPS, EPSILON = 8, 1e-5
# That integral has kinks, so IPOPT is asked for a feasible point at which the fuel has settled.
SETTLE = {
    "ipopt.mu_init": 1e-3,
    "ipopt.acceptable_iter": 5,
    "ipopt.acceptable_tol": 1e3,
    "ipopt.acceptable_constr_viol_tol": 1e-3,
    "ipopt.acceptable_compl_inf_tol": 1e-4,
    "ipopt.acceptable_obj_change_tol": 1e-5,
}
SCALES = np.r_[1, [5] * 3, [2] * 3, [1] * 4, [0.4] * 3, [3] * 3, [0.02] * 3, 5]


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
    """Smooth, and near each limit the share by which it is exceeded. The convex limits on the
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


def interval(landing: Landing, for_optima: bool) -> Any:
    """From two scaled nodes to the defects, and then the values that must not be positive."""
    first, second = ca.SX.sym("first", WIDTH), ca.SX.sym("second", WIDTH)
    here, there = first * SCALES, second * SCALES
    steps = OPTIMA_STEPS if for_optima else STEPS
    length = 1 / (steps * (landing.nodes - 1))

    def node(state: Any, along: float) -> Any:
        return ca.vertcat(state, (here + along / steps * (there - here))[STATES:])

    state, violation, limits = here[:STATES], 0, []
    for step in range(steps):
        change, slope = 0, 0
        for at, weight in [(0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6)]:
            z = node(state + at * length * slope, step + at)
            slope = rate(landing, z)
            change += weight * length * slope
            violation += weight * length * z[DILATION] * ca.sumsqr(ca.fmax(excesses(landing, z), 0))
        state += change
        if step + 1 < steps:
            limits.append(excesses(landing, node(state, step + 1))[2:6] - ALLOWANCE)
    limits += [excesses(landing, here)[2:]]
    rows = [ca.sqrt(violation / EPSILON + 1) - np.sqrt(2)] if for_optima else limits
    defect = (state - there[:STATES]) / SCALES[:STATES]
    return ca.Function("interval", [first, second], [ca.cse(ca.vertcat(defect, *rows))])


class Ipopt:
    def __init__(self, landing: Landing, for_optima: bool = False, compiles: bool = True) -> None:
        self.landing = landing
        nodes = ca.MX.sym("nodes", WIDTH, landing.nodes)
        rows = interval(landing, for_optima).map(landing.nodes - 1)(nodes[:, :-1], nodes[:, 1:])
        z = ca.SX.sym("z", WIDTH)
        last = ca.Function("last", [z], [excesses(landing, z * SCALES)[5:]])(nodes[:, -1])
        least = np.r_[np.zeros(STATES), np.full(rows.shape[0] - STATES, -np.inf)]
        self.least_rows = np.r_[np.tile(least, landing.nodes - 1), np.full(last.shape[0], -np.inf)]
        problem = {"x": ca.vec(nodes), "f": -10 * nodes[0, -1], "g": ca.vertcat(ca.vec(rows), last)}
        quiet = {
            "print_time": False,
            "ipopt.print_level": 0,
            "ipopt.sb": "yes",
            "ipopt.max_iter": 400,
        }
        self.cold = ca.nlpsol("cold", "ipopt", problem, quiet | (SETTLE if for_optima else {}))
        if for_optima:
            return
        warm: dict[str, Any] = {
            "ipopt.tol": 1e-3,
            "ipopt.constr_viol_tol": 1e-4,
            "ipopt.compl_inf_tol": 1e-3,
            "ipopt.mu_init": 1e-3,
            "ipopt.warm_start_init_point": "yes",
        }
        if compiles and shutil.which("gcc"):
            warm |= {"jit": True, "compiler": "shell", "jit_cleanup": False}
            warm |= {"jit_options": {"flags": ["-O1"], "cleanup": False}}
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            self.warm = ca.nlpsol("warm", "ipopt", problem, quiet | warm)
        start = landing.vector("r_init")
        _, self.nominal, self.duals = self.run(self.cold, start, landing.straight_guess(start), {})

    def run(
        self, solver: Any, start: Array, guess: Array, duals: dict[str, Any]
    ) -> tuple[bool, Array, dict[str, Any]]:
        landing = self.landing
        low, high = np.full(guess.shape, -np.inf), np.full(guess.shape, np.inf)
        low[:, M], low[:-1, R.start] = landing.number("m_dry"), 0
        low[:, DILATION], high[:, DILATION] = landing.dilation
        ends = landing.straight_guess(start)
        for node, parts in [(0, [M, R, V, OMEGA]), (-1, [R, V, Q, OMEGA])]:
            for part in parts:
                low[node, part] = high[node, part] = ends[node, part]
        x0, lbx, ubx = ((values / SCALES).ravel() for values in (guess, low, high))
        found = solver(x0=x0, lbx=lbx, ubx=ubx, lbg=self.least_rows, ubg=0, **duals)
        nodes = np.array(found["x"]).reshape(guess.shape) * SCALES
        return (
            solver.stats()["success"],
            nodes,
            {"lam_x0": found["lam_x"], "lam_g0": found["lam_g"]},
        )

    def solve(self, start: Array) -> tuple[bool, Array]:
        return self.run(self.warm, start, self.landing.shifted(self.nominal, start), self.duals)[:2]


def find_optima() -> None:
    """The better of two starts: the solutions with pointwise limits, from cold and from warm."""
    landing, task = read_task()
    pointwise, integral = Ipopt(landing, compiles=False), Ipopt(landing, for_optima=True)
    optima = []
    for start in map(np.array, task["cases"]):
        cold = pointwise.run(pointwise.cold, start, landing.straight_guess(start), {})[1]
        found = [
            integral.run(integral.cold, start, guess, {})
            for guess in (cold, pointwise.solve(start)[1])
        ]
        solutions = [nodes for solved, nodes, _ in found if solved]
        if not solutions:
            sys.exit(f"IPOPT found no optimum from {start}.")
        best = max(solutions, key=lambda nodes: nodes[-1, 0])
        duration = np.trapezoid(best[:, -1], dx=1 / (landing.nodes - 1))
        optima.append([best[0, 0] - best[-1, 0], duration])
    Path(sys.argv[2]).write_text(json.dumps(optima))


if __name__ == "__main__":
    if len(sys.argv) > 3:
        find_optima()
    else:
        run_batch(Ipopt)
