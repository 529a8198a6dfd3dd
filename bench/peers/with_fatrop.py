"""A problem in CasADi, solved by Fatrop. with_fatrop.py TASK ANSWER solves the batches.

Fatrop wants each stage's state to follow from the stage before. Controls that are linear between
nodes are therefore part of its state, and its control is their value at the next node. It takes no
first duals.
"""

from typing import Any

import casadi as ca
import numpy as np

from batch import run_batches
from chain import Chain, Stage
from interior_point import InteriorPoint
from task import Array
from transcription import Transcription
from tuning import Tuning

COMMON = {
    "print_level": 0,
    "max_iter": 200,
    "constr_viol_tol": 3e-4,
    # With the default, some solves never leave the correction of the inertia.
    "linsol_lu_fact_tol": 1e-3,
}
COLD = {
    "tol": 0.02,
    "compl_inf_tol": 0.02,
    "bound_push": 1e-4,
    "mu_superlinear_decrease_power": 1.1,
    "max_soc": 0,
    "delta_w0": 0.01,
}
WARM = {"tol": 0.3, "compl_inf_tol": 2e-3, "mu_init": 5e-4, "delta_w0": 1.0}


class Fatrop(InteriorPoint):
    plugin = "fatrop"
    landing_tunings = {"cold": Tuning(100, COMMON | COLD), "warm": Tuning(100, COMMON | WARM)}
    choices = {
        "mu_init": [1e-1, 1e-2, 5e-4, 5e-5],
        "bound_push": [1e-2, 1e-3, 1e-5],
        "tol": [0.3, 0.03, 1e-3],
        "compl_inf_tol": [2e-2, 2e-3, 2e-4],
        "delta_w0": [1.0, 1e-2, 1e-4],
        "max_soc": [0, 4],
    }

    @staticmethod
    def stage(problem: Transcription) -> Stage:
        width = len(problem.scales)
        here, there = ca.SX.sym("here", width), ca.SX.sym("there", width)
        controls = ca.SX.sym("controls", width - problem.states)
        end, limits = problem.interval(here, controls)
        return Stage(ca.vertcat(here, controls, there), there - ca.vertcat(end, controls), limits)

    def structure(self, chain: Chain) -> dict[str, Any]:
        return {"structure_detection": "auto", "equality": chain.is_equality()}

    def first_variables(self, nodes: Array) -> Array:
        return np.append(np.hstack([nodes[:-1], nodes[1:, self.problem.states :]]), nodes[-1])


if __name__ == "__main__":
    run_batches(Fatrop.prepare)
