"""A problem in CasADi, solved by IPOPT. with_ipopt.py TASK ANSWER solves the batches."""

from pathlib import Path

import casadi as ca
import numpy as np

from batch import run_batches
from chain import Chain, Stage
from interior_point import InteriorPoint
from task import Task
from transcription import Transcription
from tuning import Tuning

COMMON = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 200,
    "constr_viol_tol": 3e-4,
    # The program is small and scaled already, so these safeguards of MUMPS only take time.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
}
COLD = {"tol": 0.02, "compl_inf_tol": 0.02, "mu_init": 5.0, "bound_push": 5e-4}
WARM = {
    "tol": 0.01,
    "constr_viol_tol": 1e-3,
    "compl_inf_tol": 2e-3,
    "mu_init": 1e-4,
    "max_soc": 0,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-3,
    "warm_start_mult_bound_push": 5e-4,
    "warm_start_slack_bound_push": 2e-3,
}


class Ipopt(InteriorPoint):
    plugin = "ipopt"
    landing_tunings = {"cold": Tuning(100, COMMON | COLD), "warm": Tuning(10, COMMON | WARM)}
    choices = {
        "mu_init": [1e-2, 1e-3, 1e-4, 1e-5],
        "tol": [0.1, 0.01, 1e-3],
        "compl_inf_tol": [2e-2, 2e-3, 2e-4],
        "max_soc": [0, 4],
    }

    @staticmethod
    def stage(problem: Transcription) -> Stage:
        width, states = len(problem.scales), problem.states
        here, there = ca.SX.sym("here", width), ca.SX.sym("there", width)
        end, limits = problem.interval(here, there[states:])
        return Stage(ca.vertcat(here, there), there[:states] - end, limits)

    def __init__(
        self, library: Path, tunings: dict[str, Tuning], chain: Chain | None, task: Task
    ) -> None:
        """A warm start also gets the duals of the nominal case."""
        super().__init__(library, tunings, chain, task)
        case, guess = (np.array(part) for part in task["nominal"])
        start = "cold" if "cold" in tunings else "warm"
        nominal = self.run(start, case, guess)
        ratio = tunings["warm"].cost_weight / tunings[start].cost_weight
        self.duals["warm"] = {f"{name}0": ratio * nominal[name] for name in ("lam_x", "lam_g")}


if __name__ == "__main__":
    run_batches(Ipopt.prepare)
