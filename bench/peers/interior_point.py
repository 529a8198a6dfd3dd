"""What IPOPT and Fatrop share: one transcription, its compiled functions, and a solve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import casadi as ca
import numpy as np

from batch import Maker
from chain import Chain, Stage
from compiled import compile_functions
from landing import WIDTH, Array, Landing
from shooting import SCALES, last_limits, node_bounds


@dataclass(frozen=True)
class Tuning:
    """The fastest that a search found with the mean fuel no more than 0.2% above Softland's."""

    # The cost is minus this many times the final mass.
    cost_weight: float
    options: dict[str, Any]


class InteriorPoint(ABC):
    """A solver of `nlpsol`, with a tuning for each kind of start."""

    plugin: ClassVar[str]
    tunings: ClassVar[dict[str, Tuning]]

    @staticmethod
    @abstractmethod
    def stage(landing: Landing) -> Stage:
        """An interval's rows. Its variables begin with its first node, and end with its last."""

    @classmethod
    def chain(cls, landing: Landing) -> Chain:
        node = ca.SX.sym("node", WIDTH)
        last = Stage(node, ca.SX(0, 1), last_limits(landing, node))
        return Chain(cls.stage(landing), last, landing.nodes - 1)

    @classmethod
    def prepare(cls, landing: Landing) -> tuple[Maker, float]:
        library = compile_functions(cls.chain(landing).functions(cls.plugin == "fatrop"))
        return partial(cls, library.path), library.saved_seconds

    def __init__(self, library: Path, landing: Landing) -> None:
        chain = self.chain(landing)
        self.landing, self.size = landing, chain.size
        # Where each entry of each node is among the variables.
        self.places = chain.stride * np.arange(landing.nodes)[:, None] + np.arange(WIDTH)
        self.least_rows = ca.DM(np.where(chain.is_equality(), 0, -np.inf))
        common = {"print_time": False, "calc_lam_p": False} | self.structure(chain)
        self.solvers = {
            start: ca.nlpsol(
                start, self.plugin, str(library), common | {self.plugin: tuning.options}
            )
            for start, tuning in self.tunings.items()
        }
        self.duals: dict[str, dict[str, Any]] = {start: {} for start in self.tunings}

    def structure(self, chain: Chain) -> dict[str, Any]:
        """The options of `nlpsol` that tell the solver of the program's shape."""
        return {}

    def spread(self, nodes: Array, elsewhere: float) -> Array:
        variables = np.full(self.size, elsewhere)
        variables[self.places] = nodes
        return variables

    def first_variables(self, nodes: Array) -> Array:
        return self.spread(nodes, 0.0)

    def run(self, start: str, position: Array, guess: Array) -> Any:
        low, high = node_bounds(self.landing, position)
        return self.solvers[start](
            x0=self.first_variables(guess / SCALES),
            p=self.tunings[start].cost_weight,
            lbx=self.spread(low, -np.inf),
            ubx=self.spread(high, np.inf),
            lbg=self.least_rows,
            ubg=0,
            **self.duals[start],
        )

    def solve(self, start: str, position: Array, guess: Array) -> tuple[bool, Array]:
        variables = self.run(start, position, guess)["x"].full().ravel()
        return self.solvers[start].stats()["success"], variables[self.places] * SCALES
