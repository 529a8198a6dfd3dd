"""The landing in OpenSCvx. with_openscvx.py TASK ANSWER solves the batches.

The controls are held constant in each interval, as in OpenSCvx's own landing example. In version
0.5.2 its first-order hold runs N / (N - 1) of the way to the next node, so those solutions miss
the pad when they are flown.
"""

from typing import Any

import numpy as np
import openscvx as ox

from batch import run_batches
from landing import OMEGA, STATES, THRUST, TORQUE, Landing, M, Q, R, V
from task import Array, Task

# The weights and the step tolerance for each kind of start.
TUNINGS = {
    "cold": {"lam_prox": 0.1, "lam_cost": 0.5, "lam_vc": 10.0, "ep_tr": 2e-4},
    "warm": {"lam_prox": 0.1, "lam_cost": 0.2, "lam_vc": 10.0, "ep_tr": 1e-4},
}
VIOLATION_GAIN, VIOLATION_BOUND = 10, 5e-5


def cross(a: Any, b: Any) -> Any:
    return ox.spatial.SSM(a) @ b


def held(guess: Array) -> Array:
    """The same trajectory, with each interval's mean controls at its first node."""
    nodes = guess.copy()
    nodes[:-1, STATES:] = (guess[:-1, STATES:] + guess[1:, STATES:]) / 2
    return nodes


class OpenScvx:
    def __init__(self, landing: Landing) -> None:
        self.landing = landing
        number, start = landing.number, landing.vector("r_init")
        guess = landing.straight_guess(start)
        self.parts = {
            "m": self.variable(ox.State("m", shape=(1,)), M, number("m_dry"), number("m_wet")),
            "r": self.variable(ox.State("r", shape=(3,)), R, -10, 10),
            "v": self.variable(ox.State("v", shape=(3,)), V, -number("v_max"), number("v_max")),
            "q": self.variable(ox.State("q", shape=(4,)), Q, -1, 1),
            "w": self.variable(ox.State("w", shape=(3,)), OMEGA, -1, 1),
            "T": self.variable(
                ox.Control("T", shape=(3,), parameterization="ZOH"),
                THRUST,
                -number("T_max"),
                number("T_max"),
            ),
            "gamma": self.variable(
                ox.Control("gamma", shape=(3,), parameterization="ZOH"), TORQUE, -0.05, 0.05
            ),
        }
        m, r, v, q, w, thrust, torque = (variable for variable, _ in self.parts.values())
        for variable, part in self.parts.values():
            variable.guess = guess[:, part]
            if part.start < THRUST.start:
                variable.initial, variable.final = guess[0, part], guess[-1, part]
        m.final = [ox.Maximize(guess[-1, 0])]
        q.initial = [ox.Free(value) for value in guess[0, Q]]
        self.time = ox.Time(
            initial=0.0,
            final=ox.Free(landing.guess),
            min=0.0,
            max=landing.dilation[1],
            time_dilation_min=landing.dilation[0],
            time_dilation_max=landing.dilation[1],
        )
        inertia = landing.vector("J")
        moment = cross(ox.Constant(landing.vector("r_T")), thrust) - cross(w, inertia * w) + torque
        dynamics = {
            "m": -number("alpha") * ox.linalg.Norm(thrust),
            "r": v,
            "v": ox.spatial.QDCM(q) @ thrust / m[0] + landing.vector("g"),
            "q": 0.5 * ox.spatial.SSMP(w) @ q,
            "w": moment / inertia,
        }
        self.problem = ox.Problem(
            dynamics=dynamics,
            states=[m, r, v, q, w],
            controls=[thrust, torque],
            time=self.time,
            constraints=self.constraints(),
            N=landing.nodes,
            licq_max=VIOLATION_BOUND,
            algorithm={"autotuner": "ConstantProximalWeight", "k_max": 100},
            discretizer=ox.LinearizeDiscretizeSparse(),
            float_dtype="float64",
        )
        self.problem.settings.dev.printing = False
        self.problem.initialize()

    @staticmethod
    def variable(variable: Any, part: slice, least: float, most: float) -> tuple[Any, slice]:
        """OpenSCvx scales each variable by its bounds."""
        variable.min, variable.max = (
            np.full(part.stop - part.start, x, float) for x in (least, most)
        )
        return variable, part

    def constraints(self) -> list[Any]:
        """Convex limits go to the subproblem as they are. The integral guards the time between."""
        number, norm = self.landing.number, ox.linalg.Norm
        _, r, v, q, w, thrust, torque = (variable for variable, _ in self.parts.values())
        tilt = np.sin(number("tilt_max") / 2)
        return [
            (norm(thrust) <= number("T_max")).convex(),
            (norm(thrust[1:]) <= np.tan(number("gimbal_max")) * thrust[0]).convex(),
            (norm(torque) <= number("gamma_max")).convex(),
            (norm(v) <= number("v_max")).convex(),
            (norm(w) <= number("omega_max")).convex(),
            (norm(q[2:]) <= tilt).convex(),
            # Slightly stricter than the limit on the norm, but convex, and it solves better.
            (thrust[0] >= number("T_min")).convex(),
            ox.ctcs(VIOLATION_GAIN * (ox.Sum(v * v) / number("v_max") ** 2 - 1) / 2 <= 0),
            ox.ctcs(VIOLATION_GAIN * (ox.Sum(w * w) / number("omega_max") ** 2 - 1) / 2 <= 0),
            ox.ctcs(VIOLATION_GAIN * (ox.Sum(q[2:] * q[2:]) / tilt**2 - 1) / 2 <= 0),
            ox.ctcs(r[0] >= 0),
        ]

    def run(self) -> tuple[bool, Array]:
        self.problem.reset()
        result = self.problem.solve()
        columns = [result.nodes[name] for name in [*self.parts, "_time_dilation"]]
        return bool(result.converged), np.hstack(columns)

    def solve(self, start: str, case: Array, guess: Array) -> tuple[bool, Array]:
        for name, value in TUNINGS[start].items():
            setattr(self.problem.algorithm, name, value)
        guess = held(guess)
        for variable, part in self.parts.values():
            variable.guess = guess[:, part]
        self.parts["r"][0].initial = case
        steps = guess[:-1, -1] / (self.landing.nodes - 1)
        self.time.guess = np.r_[0, np.cumsum(steps)]
        dilation = next(c for c in self.problem.symbolic.controls if c.name == "_time_dilation")
        dilation.guess = guess[:, -1:]
        return self.run()


def make(task: Task) -> OpenScvx:
    return OpenScvx(Landing(**task["landing"]))


if __name__ == "__main__":
    run_batches(lambda _: (make, 0))
