"""Searches for the options with which a peer solves a problem fastest from a warm start."""

import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, Protocol

import numpy as np

from task import Array, Task

# For each field of a tuning, or option of its solver, the values that are tried.
Choices = dict[str, list[Any]]
COMMON_CHOICES: Choices = {"cost_weight": [10, 100, 1000], "smoothing": [1e-2, 1e-3, 1e-4]}

# A tuning is tried on so many cases, for at most so long. Fatrop can loop for ever.
CASES, MOST_SECONDS = 8, 10
# The mean cost may be this far above Softland's, as a fraction of the cost's size.
MOST_EXCESS = 0.002


@dataclass(frozen=True)
class Tuning:
    # A factor on the scaled cost.
    cost_weight: float
    options: dict[str, Any]
    smoothing: float = 1e-3

    def changed(self, name: str, value: Any) -> "Tuning":
        if name in COMMON_CHOICES:
            return replace(self, **{name: value})
        return replace(self, options=self.options | {name: value})


class Tuned(Protocol):
    def solve(self, start: str, case: Array, guess: Array) -> tuple[bool, Array]: ...

    def cost(self, case: Array, nodes: Array) -> float: ...


# The cases that failed, how far the mean cost is above what is allowed, and the seconds.
Score = tuple[int, float, float]


def send_score(peer: Tuned, task: Task, pipe: Connection) -> None:
    failed, excesses, seconds = 0, [], 0.0
    for run in range(min(CASES, len(task["cases"]))):
        case, guess = np.array(task["cases"][run]), np.array(task["starts"]["warm"][run])
        began = time.process_time()
        solved, nodes = peer.solve("warm", case, guess)
        seconds += time.process_time() - began
        failed += not solved
        if solved:
            excesses.append(
                peer.cost(case, nodes) - peer.cost(case, np.array(task["solutions"][run]))
            )
    pipe.send((failed, max(0.0, float(np.mean(excesses or [0])) - MOST_EXCESS), seconds))


def search(make: Callable[[Tuning], Tuned], first: Tuning, choices: Choices, task: Task) -> Tuning:
    """Changes one choice at a time, twice over, and keeps each change that scores better."""
    scores: dict[str, Score] = {}

    def score(tuning: Tuning, patience: float) -> Score:
        if repr(tuning) not in scores:
            receiver, sender = multiprocessing.Pipe(duplex=False)
            trial = multiprocessing.get_context("fork").Process(
                target=send_score, args=(make(tuning), task, sender)
            )
            trial.start()
            scores[repr(tuning)] = receiver.recv() if receiver.poll(patience) else (CASES + 1, 0, 0)
            trial.kill()
            trial.join()
        return scores[repr(tuning)]

    best, least = first, score(first, MOST_SECONDS)
    for name, values in 2 * [*(choices | COMMON_CHOICES).items()]:
        for tuning in [best.changed(name, value) for value in values]:
            is_good = least[:2] == (0, 0)
            found = score(tuning, 0.5 + 2 * least[2] if is_good else MOST_SECONDS)
            if found < least:
                best, least = tuning, found
    return best
