"""Times a peer on the task's cases, from each kind of start, on a process for each core."""

import faulthandler
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

import numpy as np

from task import Array, Task, read_task, write_answer

# A batch is solved again until it has been timed for this long.
LEAST_SECONDS = 2
# Fatrop can loop for ever within an iteration, so a solve that takes this long ends its process.
STUCK_SECONDS = 20


class Peer(Protocol):
    def solve(self, start: str, case: Array, guess: Array) -> tuple[bool, Array]:
        """Whether the solver's own test passed, and the nodes. `start` is "cold" or "warm"."""


Maker = Callable[[Task], Peer]
# The kind of start, and the case's number.
Job = tuple[str, int]


class Worker:
    """A process's solver. `busy_since` tells, by start and case, when an open solve began."""

    current: "Worker"

    def __init__(self, make: Maker, meeting: Any, busy_since: dict[str, Any]) -> None:
        self.task = read_task()
        self.peer, self.meeting, self.busy_since = make(self.task), meeting, busy_since
        Worker.current = self

    @staticmethod
    def solve(job: Job) -> dict[str, Any]:
        self, (start, run) = Worker.current, job
        case, guess = self.task["cases"][run], self.task["starts"][start][run]
        self.busy_since[start][run] = time.time()
        faulthandler.dump_traceback_later(STUCK_SECONDS, exit=True)
        solved, nodes = self.peer.solve(start, np.array(case), np.array(guess))
        faulthandler.cancel_dump_traceback_later()
        self.busy_since[start][run] = 0
        return {"solved": solved, "nodes": np.nan_to_num(nodes).tolist()}

    @staticmethod
    def warm_up(jobs: list[Job]) -> None:
        """Ends only when every worker has been through it, so that none takes it twice."""
        for job in jobs:
            Worker.solve(job)
        Worker.current.meeting.wait()


def time_batch(pool: ProcessPoolExecutor, jobs: list[Job], count: int) -> dict[str, Any]:
    """A case that has no job has no solution."""
    began, seconds, passes = time.perf_counter(), 0.0, 0
    while seconds < LEAST_SECONDS:
        found = {run: one for (_, run), one in zip(jobs, pool.map(Worker.solve, jobs), strict=True)}
        seconds, passes = time.perf_counter() - began, passes + 1
    return {"seconds": seconds / passes, "solutions": [found.get(run) for run in range(count)]}


def run_batches(prepare: Callable[[Task], tuple[Maker, float]]) -> None:
    """`prepare` does the set-up that the workers share. It returns how each makes its solver, and
    the seconds that a cache saved, which count as set-up all the same.

    If a solve is stuck, its batch is timed afresh without it."""
    task = read_task()
    count, workers = len(task["cases"]), task["workers"]
    began = time.perf_counter()
    make, saved_seconds = prepare(task)
    shared_seconds = time.perf_counter() - began + saved_seconds
    context = multiprocessing.get_context("spawn")
    waiting = {start: [(start, run) for run in range(count)] for start in task["starts"]}
    batches = {}
    while waiting:
        began = time.perf_counter()
        busy_since = {start: context.RawArray("d", count) for start in waiting}
        arguments = (make, context.Barrier(workers), busy_since)
        try:
            with ProcessPoolExecutor(workers, context, Worker, arguments) as pool:
                firsts = [job for jobs in waiting.values() for job in jobs[:1]]
                list(pool.map(Worker.warm_up, [firsts] * workers))
                setup_seconds = shared_seconds + time.perf_counter() - began
                for start in list(waiting):
                    batches[start] = time_batch(pool, waiting[start], count)
                    del waiting[start]
        except BrokenProcessPool:
            stuck = [
                (start, run)
                for start, times in busy_since.items()
                for run, since in enumerate(times)
                if 0 < since <= time.time() - STUCK_SECONDS
            ]
            if not stuck:
                raise
            for start, run in stuck:
                waiting[start].remove((start, run))
    write_answer({"setup_seconds": setup_seconds, "batches": batches})
