"""What the peers share: the landing's numbers, a first guess, and the timing of a batch.

compare.ts writes the numbers from the built-in problem, so they cannot drift from Softland's.
"""

import json
import multiprocessing
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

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

    def shifted(self, nominal: Array, start: Array) -> Array:
        """Softland's own warm start: the nominal solution, moved as the guess moves."""
        return nominal + self.straight_guess(start) - self.straight_guess(self.vector("r_init"))


class Peer(Protocol):
    def solve(self, start: Array) -> tuple[bool, Array]:
        """Whether the solver's own test passed, and the nodes."""


def read_task() -> tuple[Landing, dict[str, Any]]:
    task = json.loads(Path(sys.argv[1]).read_text())
    return Landing(**task["landing"]), task


def work(make: Callable[[Landing], Peer], ready: Any, taken: Any, results: Any) -> None:
    landing, task = read_task()
    try:
        peer = make(landing)
    except BaseException:
        ready.abort()
        raise
    ready.wait()
    while True:
        with taken.get_lock():
            run, taken.value = taken.value, taken.value + 1
        if run >= len(task["cases"]):
            return
        solved, nodes = peer.solve(np.array(task["cases"][run]))
        results.put((run, {"solved": solved, "nodes": np.nan_to_num(nodes).tolist()}))


def run_batch(make: Callable[[Landing], Peer]) -> None:
    """Solves the task's cases on a process for each core. Building and compiling is timed apart."""
    _, task = read_task()
    context = multiprocessing.get_context("spawn")
    ready, results = context.Barrier(task["workers"] + 1), context.Queue()
    arguments = (make, ready, context.Value("i", 0), results)
    began = time.perf_counter()
    for _ in range(task["workers"]):
        context.Process(target=work, args=arguments, daemon=True).start()
    ready.wait()
    started = time.perf_counter()
    solutions = dict(results.get(timeout=600) for _ in task["cases"])
    answer = {
        "setup_seconds": started - began,
        "solve_seconds": time.perf_counter() - started,
        "solutions": [solutions[run] for run in range(len(solutions))],
    }
    Path(sys.argv[2]).write_text(json.dumps(answer))
