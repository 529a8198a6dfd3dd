"""optima.py TASK ANSWER finds optima with IPOPT, on the problem that defines fixtures/optima/."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from landing import DILATION, STATES, WIDTH, Landing
from shooting import SCALES, excesses, interval, last_limits, node_bounds, rate
from task import Array, read_task, write_answer
from transcription import runge_kutta

# The optima are defined by a bound on each interval's integral of squared violations.
STEPS, EPSILON = 8, 1e-5
QUIET = {"print_level": 0, "sb": "yes", "max_iter": 400}
# That integral has kinks, so IPOPT is asked for a feasible point at which the fuel has settled.
SETTLE = {
    "mu_init": 1e-3,
    "acceptable_iter": 5,
    "acceptable_tol": 1e3,
    "acceptable_constr_viol_tol": 1e-3,
    "acceptable_compl_inf_tol": 1e-4,
    "acceptable_obj_change_tol": 1e-5,
}
NEARBY = {"tol": 1e-3, "compl_inf_tol": 1e-3, "mu_init": 1e-3}


def integral_interval(landing: Landing, node: Any, controls: Any) -> tuple[Any, Any]:
    """Like `interval`, with one limit: on the integral of violations."""
    steps = list(
        runge_kutta(
            partial(rate, landing),
            node * SCALES,
            controls * SCALES[STATES:],
            STEPS,
            landing.nodes - 1,
        )
    )
    violation = sum(
        weight / 6 * z[DILATION] * ca.sumsqr(ca.fmax(excesses(landing, z), 0))
        for *_, points in steps
        for weight, z in zip((1, 2, 2, 1), points, strict=True)
    ) / (STEPS * (landing.nodes - 1))
    end = steps[-1][1][:STATES] / SCALES[:STATES]
    return end, ca.sqrt(violation / EPSILON + 1) - np.sqrt(2)


class Program:
    def __init__(
        self,
        landing: Landing,
        fly: Callable[[Landing, Any, Any], tuple[Any, Any]],
        options: dict[str, Any],
    ) -> None:
        self.landing, intervals = landing, landing.nodes - 1
        here, there = ca.SX.sym("here", WIDTH), ca.SX.sym("there", WIDTH)
        end, limits = fly(landing, here, there[STATES:])
        stage = ca.cse(ca.vertcat(end - there[:STATES], limits))
        nodes = ca.MX.sym("nodes", WIDTH, landing.nodes)
        stages = ca.Function("stage", [here, there], [stage]).map(intervals)
        rows = stages(nodes[:, :-1], nodes[:, 1:])
        last = ca.Function("last", [here], [last_limits(landing, here)])(nodes[:, -1])
        least = np.r_[np.zeros(STATES), np.full(limits.numel(), -np.inf)]
        self.least_rows = np.r_[np.tile(least, intervals), np.full(last.numel(), -np.inf)]
        problem = {"x": ca.vec(nodes), "f": -10 * nodes[0, -1], "g": ca.vertcat(ca.vec(rows), last)}
        settings = {"print_time": False, "ipopt": QUIET | options}
        self.solver = ca.nlpsol("solver", "ipopt", problem, settings)

    def solve(self, position: Array, guess: Array) -> tuple[bool, Array]:
        low, high = node_bounds(self.landing, position)
        x0 = (guess / SCALES).ravel()
        found = self.solver(x0=x0, lbx=low.ravel(), ubx=high.ravel(), lbg=self.least_rows, ubg=0)
        return self.solver.stats()["success"], np.array(found["x"]).reshape(guess.shape) * SCALES


def find_optima() -> None:
    """The better of two starts: the solutions with pointwise limits, from the case's own guess and
    from the nominal solution, moved as the guess moves."""
    task = read_task()
    landing = Landing(**task["landing"])
    cold, warm = Program(landing, interval, {}), Program(landing, interval, NEARBY)
    integral = Program(landing, integral_interval, SETTLE)
    centre = landing.vector("r_init")
    shift = cold.solve(centre, landing.straight_guess(centre))[1] - landing.straight_guess(centre)
    optima = []
    for position in map(np.array, task["cases"]):
        straight = landing.straight_guess(position)
        pointwise = [cold.solve(position, straight), warm.solve(position, straight + shift)]
        found = [integral.solve(position, guess) for _, guess in pointwise]
        solutions = [nodes for solved, nodes in found if solved]
        if not solutions:
            sys.exit(f"IPOPT found no optimum from {position}.")
        best = max(solutions, key=lambda nodes: nodes[-1, 0])
        duration = np.trapezoid(best[:, -1], dx=1 / (landing.nodes - 1))
        optima.append([best[0, 0] - best[-1, 0], duration])
    write_answer(optima)


if __name__ == "__main__":
    find_optima()
