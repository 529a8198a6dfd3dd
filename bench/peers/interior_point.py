"""What IPOPT and Fatrop share: one transcription, its compiled functions, and a solve."""

from abc import ABC, abstractmethod
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import casadi as ca
import numpy as np

from batch import Maker
from chain import Chain, Stage
from compiled import compile_functions
from generated import Generated
from landing import Landing
from shooting import HandWritten
from task import Array, Task
from transcription import Transcription
from tuning import Choices, Tuning, search


def transcription_of(task: Task) -> Transcription:
    return (
        Generated(task["problem"]) if "problem" in task else HandWritten(Landing(**task["landing"]))
    )


class InteriorPoint(ABC):
    """A solver of `nlpsol`, with a tuning for each kind of start."""

    plugin: ClassVar[str]
    # For the landing. Another problem's are searched for from these, among the `choices`.
    landing_tunings: ClassVar[dict[str, Tuning]]
    choices: ClassVar[Choices]

    @staticmethod
    @abstractmethod
    def stage(problem: Transcription) -> Stage:
        """An interval's rows. Its variables begin with its first node, and end with its last."""

    @classmethod
    def chain(cls, problem: Transcription) -> Chain:
        node = ca.SX.sym("node", len(problem.scales))
        last = Stage(node, ca.SX(0, 1), problem.last_limits(node))
        return Chain(
            cls.stage(problem), last, problem.cost(node), problem.parameters, problem.nodes - 1
        )

    @classmethod
    def prepare(cls, task: Task) -> tuple[Maker, float]:
        chain = cls.chain(transcription_of(task))
        library = compile_functions(chain.functions(cls.plugin == "fatrop"))
        if "landing" in task:
            return partial(cls, library.path, cls.landing_tunings, None), library.saved_seconds
        tuning = search(
            lambda one: cls(library.path, {"warm": one}, chain, task),
            cls.landing_tunings["warm"],
            cls.choices,
            task,
        )
        return partial(cls, library.path, {"warm": tuning}, None), library.saved_seconds

    def __init__(
        self, library: Path, tunings: dict[str, Tuning], chain: Chain | None, task: Task
    ) -> None:
        self.problem, self.tunings = transcription_of(task), tunings
        chain = chain or self.chain(self.problem)
        self.size = chain.size
        # Where each entry of each node is among the variables.
        self.places = chain.stride * np.arange(self.problem.nodes)[:, None] + np.arange(chain.width)
        self.least_rows = ca.DM(np.where(chain.is_equality(), 0, -np.inf))
        common = {"print_time": False, "calc_lam_p": False} | self.structure(chain)
        self.solvers = {
            start: ca.nlpsol(
                start, self.plugin, str(library), common | {self.plugin: tuning.options}
            )
            for start, tuning in tunings.items()
        }
        self.duals: dict[str, dict[str, Any]] = {start: {} for start in tunings}

    def structure(self, chain: Chain) -> dict[str, Any]:
        """The options of `nlpsol` that tell the solver of the program's shape."""
        return {}

    def spread(self, nodes: Array, elsewhere: float) -> Array:
        variables = np.full(self.size, elsewhere)
        variables[self.places] = nodes
        return variables

    def first_variables(self, nodes: Array) -> Array:
        return self.spread(nodes, 0.0)

    def run(self, start: str, case: Array, guess: Array) -> Any:
        tuning = self.tunings[start]
        parameters, low, high = self.problem.read(case, tuning.smoothing)
        return self.solvers[start](
            x0=self.first_variables(guess / self.problem.scales),
            p=np.append(parameters, tuning.cost_weight),
            lbx=self.spread(low, -np.inf),
            ubx=self.spread(high, np.inf),
            lbg=self.least_rows,
            ubg=0,
            **self.duals[start],
        )

    def solve(self, start: str, case: Array, guess: Array) -> tuple[bool, Array]:
        variables = self.run(start, case, guess)["x"].full().ravel()
        return self.solvers[start].stats()["success"], variables[self.places] * self.problem.scales

    def cost(self, case: Array, nodes: Array) -> float:
        parameters = self.problem.read(case, 0)[0]
        cost = self.problem.cost(ca.SX(nodes[-1] / self.problem.scales))
        return float(ca.evalf(ca.substitute(cost, self.problem.parameters, ca.SX(parameters))))
