"""A solver that stays open, and its plans."""

import math
import warnings
import weakref
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ._commands import Cases, Problem, camel_case, with_labels
from ._errors import InputError
from ._server import Message, Server


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _numbers(values: Mapping[str, float | None]) -> dict[str, float]:
    return {name: _number(value) for name, value in values.items()}


class Plan:
    """The result of one case. `result` has every key that the protocol gives."""

    def __init__(self, solver: "Solver", result: Message) -> None:
        self._solver = solver
        self.result: Message = result
        self.status: str = result["status"]
        self.cost: float = _number(result["cost"])
        self.final_time: float = _number(result["finalTime"])
        self.outputs: dict[str, float] = _numbers(result["outputs"])
        self.parameters: dict[str, float] = _numbers(result["parameters"])
        self.misses: dict[str, float] = _numbers(result["misses"])
        self.worst_constraint: str = result["worstConstraint"]
        self.relaxed: bool = result.get("relaxed", False)

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each node, with `t` and each entry of the states and controls."""
        table = pd.DataFrame(self.result["trajectory"], dtype=float)
        if "phases" in self.result and "phase" not in table:
            table["phase"] = self.result["phases"]
        return table

    def at(self, time: float) -> dict[str, float]:
        """Each column of the trajectory at a time. The solver must still be open."""
        return self._solver.at(self, time)

    def __repr__(self) -> str:
        return f"<Plan {self.status}: cost {self.cost:.6g}, final time {self.final_time:.6g}>"


class Solver:
    """Sets a problem up once, to solve and re-plan many cases. Use it in a `with` statement."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._server = Server()
        # The plans that Python has dropped, which the server need not keep either.
        self._dropped: list[int] = []
        try:
            self._number = self._request("open", camel_case(options), problem=problem)["solver"]
        except BaseException:
            self.close()
            raise

    def solve(self, cases: Cases | None = None) -> list[Plan]:
        """Solves cases such as `{"distance": 100}`. What a case does not give is nominal."""
        given = with_labels(cases).to_dict("records") if isinstance(cases, pd.DataFrame) else cases
        found = self._request("solve", {}, solver=self._number, cases=given)
        return [self._kept(result) for result in found["plans"]]

    def replan(
        self,
        plan: Plan,
        *,
        time: float,
        state: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
    ) -> Plan:
        """Solves what is left of a flight from a time and a state."""
        params = dict(time=time, state=state, parameters=parameters)
        return self._kept(self._request("replan", params, plan=self._own(plan)))

    def at(self, plan: Plan, time: float) -> dict[str, float]:
        """A plan's controls at a time, by entry such as `T[0]`, and its interpolated states."""
        return _numbers(self._request("at", {}, plan=self._own(plan), time=time))

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _own(self, plan: Plan) -> int:
        if not isinstance(plan, Plan) or plan._solver is not self:
            raise InputError("This plan is not from this solver. Give one of its results.")
        number: int = plan.result["plan"]
        return number

    def _kept(self, result: Message) -> Plan:
        plan = Plan(self, result)
        weakref.finalize(plan, self._dropped.append, result["plan"])
        return plan

    def _request(self, method: str, params: Mapping[str, Any], **more: Any) -> Message:
        if self._dropped:
            plans = [self._dropped.pop() for _ in range(len(self._dropped))]
            self._server.request("forget", {"plans": plans})
        events: list[Message] = []
        result = self._server.request(method, {**params, **more}, events.append)
        for event in events:
            if event["event"] == "note":
                warnings.warn(event["note"], stacklevel=3)
        return result
