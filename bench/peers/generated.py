"""Any problem of one phase as a `Transcription`, from the operations that generated.ts lists."""

import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from task import Array
from transcription import ALLOWANCE, runge_kutta

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "above": operator.gt,
    "ratio": lambda a, b: a / (b + (b == 0)),
    "clip": lambda a: ca.fmin(ca.fmax(a, 0), 1),
    "lookup": lambda value, *_: value,
    "abs": ca.fabs,
    "min": ca.fmin,
    "max": ca.fmax,
} | {name: getattr(ca, name) for name in "sqrt exp log sin cos tanh atan2".split()}


def gathered(column: list[float], row: Any) -> Any:
    """The entry of a column, chosen by bisection, since CasADi's scalars have no arrays."""

    def among(first: int, end: int) -> Any:
        if len(set(column[first:end])) == 1:
            return ca.SX(column[first])
        middle = (first + end) // 2
        return ca.if_else(row < middle, among(first, middle), among(middle, end))

    return among(0, len(column))


class Generated:
    """The last parameter rounds each norm, by that fraction of its largest nominal value."""

    def __init__(self, problem: dict[str, Any]) -> None:
        self.states, self.nodes, self.steps = problem["states"], problem["nodes"], problem["steps"]
        self.scales = np.array(problem["scales"])
        self.limits = problem["limits"]
        self.parameters = ca.SX.sym("given", problem["constants"] + 1)
        point = ca.SX.sym("point", len(self.scales))
        values: list[Any] = []
        for operation in problem["operations"]:
            values.append(self.computed(operation, [values[i] for i in operation["args"]], point))

        def function(name: str, outputs: list[int]) -> Any:
            column = ca.vertcat(ca.SX(0, 1), *(values[i] for i in outputs))
            return ca.Function(name, [point, self.parameters], [column])

        self.rates = function("rates", problem["rates"])
        self.excesses = function("excesses", [limit["excess"] for limit in self.limits])
        self.final_cost = function("cost", [problem["cost"]])

    def computed(self, operation: dict[str, Any], args: list[Any], point: Any) -> Any:
        match operation["op"]:
            case "constant":
                return ca.SX(operation["value"])
            case "given":
                return self.parameters[operation["value"]]
            case "point":
                return point[operation["value"]]
            case "gather":
                return gathered(operation["column"], args[0])
            case "norm":
                radius = self.parameters[-1] * (operation["size"] or 1)
                return ca.sqrt(ca.sumsqr(ca.vertcat(*args)) + radius**2)
        return OPERATIONS[operation["op"]](*args)

    def imposed(self, where: str, point: Any) -> Any:
        excesses = self.excesses(point, self.parameters)
        kept = (excesses[i] for i, limit in enumerate(self.limits) if limit[where])
        return ca.vertcat(ca.SX(0, 1), *kept)

    def interval(self, node: Any, controls: Any) -> tuple[Any, Any]:
        """Limits are sampled at three points between the nodes, where Softland has fifteen."""
        here, states = node * self.scales, self.states
        steps = runge_kutta(
            lambda point: point[-1] * self.rates(point, self.parameters),
            here,
            controls * self.scales[states:],
            self.steps,
            self.nodes - 1,
        )
        points = [here, *(point for middle, end, _ in steps for point in (middle, end))]
        samples = sorted({max(1, round(self.steps * half / 2)) for half in (1, 2, 3)})
        between = [self.imposed("between", points[i]) - ALLOWANCE for i in samples]
        limits = ca.vertcat(*between, self.imposed("at_nodes", here))
        return points[-1][:states] / self.scales[:states], limits

    def last_limits(self, node: Any) -> Any:
        return self.imposed("at_end", node * self.scales)

    def cost(self, node: Any) -> Any:
        return self.final_cost(node * self.scales, self.parameters)

    def read(self, case: Array, smoothing: float) -> tuple[Array, Array, Array]:
        count = self.parameters.numel() - 1
        bounds = np.where(
            np.abs(case[count:]) < 1e300, case[count:], np.copysign(np.inf, case[count:])
        )
        low, high = bounds.reshape(2, self.nodes, -1) / self.scales
        return np.append(case[:count], smoothing), low, high
