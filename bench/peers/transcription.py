"""What Fatrop and IPOPT need to know of a problem, and multiple shooting's Runge-Kutta steps."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import casadi as ca

from task import Array

# As in Softland, limits hold at the nodes, and to half of the flight check's 1% between them.
ALLOWANCE = 0.005


class Transcription(Protocol):
    """A node is the states and then the controls, each divided by its scale."""

    states: int
    nodes: int
    scales: Array
    # Symbols for what differs from case to case.
    parameters: Any

    def interval(self, node: Any, controls: Any) -> tuple[Any, Any]:
        """The state at the interval's end, and the values that must not be positive within it."""

    def last_limits(self, node: Any) -> Any: ...

    def cost(self, node: Any) -> Any:
        """Of the last node, and of order one."""

    def read(self, case: Array, smoothing: float) -> tuple[Array, Array, Array]:
        """A case's parameters, and the least and the most of its scaled nodes."""


def runge_kutta(
    rate: Callable[[Any], Any], here: Any, controls: Any, steps: int, intervals: int
) -> Iterator[tuple[Any, Any, list[Any]]]:
    """Flies from a node to the next one's controls, unscaled. For each step it yields the point
    in its middle, the point at its end, and the four points at which the rate was taken."""
    length, states = 1 / (steps * intervals), here.numel() - controls.numel()

    def point(state: Any, along: float) -> Any:
        return ca.vertcat(state, here[states:] + along / steps * (controls - here[states:]))

    state = here[:states]
    for step in range(steps):
        points, slopes = [], [0]
        for at in (0, 0.5, 0.5, 1):
            points.append(point(state + at * length * slopes[-1], step + at))
            slopes.append(rate(points[-1]))
        first, inner, last = slopes[1], slopes[2] + slopes[3], slopes[4]
        middle = state + length / 24 * (5 * first + 4 * inner - last)
        state = state + length / 6 * (first + 2 * inner + last)
        yield point(middle, step + 0.5), point(state, step + 1), points
