"""The landing's numbers and its guess.

python.ts writes the numbers from the built-in problem, so they cannot drift from Softland's.
"""

from dataclasses import dataclass

import numpy as np

from task import Array

# A node is m, r, v, q, omega, T, gamma and the dilation.
M, R, V, Q, OMEGA = slice(0, 1), slice(1, 4), slice(4, 7), slice(7, 11), slice(11, 14)
THRUST, TORQUE, DILATION = slice(14, 17), slice(17, 20), slice(20, 21)
STATES, WIDTH = 14, 21


@dataclass(frozen=True)
class Landing:
    parameters: dict[str, list[float]]
    nodes: int
    dilation: list[float]
    guess: float

    def number(self, name: str) -> float:
        return self.parameters[name][0]

    def vector(self, name: str) -> Array:
        return np.array(self.parameters[name])

    def straight_guess(self, start: Array) -> Array:
        """The guess of the problem file, a node a row."""
        wet, dry = self.number("m_wet"), self.number("m_dry")
        upright, still, gravity = [1, 0, 0, 0], [0, 0, 0], self.vector("g")
        ends = [
            np.r_[mass, r, self.vector(v), upright, still, -mass * gravity, still, self.guess]
            for mass, r, v in [(wet, start, "v_init"), ((wet + dry) / 2, np.zeros(3), "v_final")]
        ]
        return np.asarray(np.linspace(ends[0], ends[1], self.nodes), dtype=np.float64)
