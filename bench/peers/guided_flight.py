"""Flies runs of mars_touchdown_guided again in SciPy, from the plans and gains that --only wrote.

The vehicle, the feedback and the stops are written out here, and share no code with Softland. Of
signals.csv it takes only the random numbers: the gusts, and the noise of navigation.

Usage: python guided_flight.py FOLDER. It prints how each run ends, as JSON.
"""

import csv
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

Vector = NDArray[np.float64]
Row = dict[str, float]


def entries(name: str, size: int) -> list[str]:
    return [name] if size == 1 else [f"{name}[{i}]" for i in range(size)]


SIZES = {"r": 3, "v": 3, "q": 4, "w": 3, "m": 1, "T": 1, "d": 2}
STATES = [entry for name, size in SIZES.items() for entry in entries(name, size)]
CONTROLS = ["Tdot", "ddot[0]", "ddot[1]", "roll"]
MASS, THRUST, ENGINE = 13, 14, 17
PERIOD = 0.1
MOST_COMMAND = np.array([4000, np.radians(15), np.radians(15), 40])
LOW_STOPS = np.array([2100, -np.radians(8), -np.radians(8)])
HIGH_STOPS = np.array([7000, np.radians(8), np.radians(8)])
ACCURACY = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10}


def pick(row: Row, names: list[str]) -> Vector:
    return np.array([row[name] for name in names])


@dataclass
class Lander:
    wet: float = 1000
    isp: float = 225
    thrust_error: float = 0
    com: tuple[float, float] = (0.01, -0.005)

    def rates(self, x: Vector, u: Vector, thrust: float, wind: Vector) -> Vector:
        v, q, w, m, d = x[3:6], x[6:10], x[10:13], x[MASS], x[15:17]
        push = (1 + self.thrust_error) * thrust
        force = push * np.array(
            [np.sin(d[0]) * np.cos(d[1]), np.sin(d[1]), np.cos(d[0]) * np.cos(d[1])]
        )
        air = v - np.append(wind, 0)
        drag = 0.5 * 0.017 * 9 * np.linalg.norm(air) * air
        inertia = np.array([650, 700, 800]) * m / self.wet
        torque = np.cross([-self.com[0], -self.com[1], -1.2], force) + np.array([0, 0, u[3]])
        turned = Rotation.from_quat(q, scalar_first=True).apply(force)
        return np.concatenate(
            [
                v,
                (turned - drag) / m - np.array([0, 0, 3.711]),
                0.5 * np.append(-q[1:] @ w, q[0] * w + np.cross(q[1:], w)),
                (torque - np.cross(w, inertia * w)) / inertia,
                [-push / (self.isp * 9.80665)],
                u[:3],
            ]
        )


class Plan:
    """Its controls are linear in normalised time, and its states are the planner's model's."""

    def __init__(self, nodes: list[Row]) -> None:
        self.times = np.array([node["t"] for node in nodes])
        self.dilations = np.array([node["dilation"] for node in nodes])
        self.controls = np.array([pick(node, CONTROLS) for node in nodes])
        self.states = solve_ivp(
            lambda t, x: Lander().rates(x, self.command(t), x[THRUST], np.zeros(2)),
            (self.times[0], self.times[-1]),
            pick(nodes[0], STATES),
            dense_output=True,
            **ACCURACY,
        ).sol

    def command(self, t: float) -> Vector:
        k = min(max(int(np.searchsorted(self.times, t)) - 1, 0), len(self.times) - 2)
        elapsed = min((t - self.times[k]) / (self.times[k + 1] - self.times[k]), 1)
        s0, s1 = self.dilations[k : k + 2]
        along = elapsed * (s0 + s1) / (s0 + np.sqrt(s0**2 + (s1**2 - s0**2) * elapsed))
        return np.asarray(self.controls[k] + along * (self.controls[k + 1] - self.controls[k]))


def fly(case: Row, nodes: list[Row], gains: list[Row], signals: list[Row]) -> Row:
    """Flies up to the last row of the signals that lies within the last plan."""
    lander = Lander(case["m_wet"], case["Isp"], case["k_T"], (case["com[0]"], case["com[1]"]))
    numbers = {node["plan"] for node in nodes}
    plans = {n: Plan([node for node in nodes if node["plan"] == n]) for n in numbers}
    cycles = {round(row["t"] / PERIOD): row for row in gains}
    start = [n for name in ("r", "v", "q", "w") for n in entries(f"{name}0", SIZES[name])]
    weight = lander.wet * 3.711
    x = np.concatenate([pick(case, start), [lander.wet, weight, 0, 0, weight]])
    correction = np.zeros(len(CONTROLS))

    def rates(t: float, x: Vector, plan: Plan, wind: Vector) -> Vector:
        u = np.clip(plan.command(t) + correction, -MOST_COMMAND, MOST_COMMAND)
        at_stop = np.where(u[:3] > 0, x[14:17] >= HIGH_STOPS, x[14:17] <= LOW_STOPS)
        u[:3] *= ~at_stop
        return np.append(lander.rates(x, u, x[ENGINE], wind), (x[THRUST] - x[ENGINE]) / 0.1)

    for row, after in zip(signals, signals[1:], strict=False):
        t, plan = row["t"], plans[row["plan"]]
        if after["t"] > plan.times[-1]:
            break
        if abs(t / PERIOD - round(t / PERIOD)) < 1e-7:
            error = pick(row, [f"{name}.seen" for name in STATES]) - pick(row, STATES)
            gain = cycles[round(t / PERIOD)]
            matrix = np.array([pick(gain, [f"{u}/{name}" for name in STATES]) for u in CONTROLS])
            correction[:] = -matrix @ (x[:ENGINE] + error - plan.states(t))
        wind = pick(case, entries("wind", 2)) + pick(row, entries("gust", 2))
        x = solve_ivp(rates, (t, after["t"]), x, args=(plan, wind), **ACCURACY).y[:, -1]
        ended = after["t"]
    return {"t": ended, **dict(zip(STATES, x.tolist(), strict=False))}


def read(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        texts = ("status", "worst_constraint")
        return [
            {name: float(cell) for name, cell in row.items() if name not in texts}
            for row in csv.DictReader(file)
        ]


def main(folder: Path) -> None:
    logs = [read(folder / f"{name}.csv") for name in ("plans", "gains", "signals")]
    ends = {}
    for case in read(folder / "runs.csv"):
        nodes, gains, signals = ([row for row in log if row["run"] == case["run"]] for log in logs)
        ends[int(case["run"])] = fly(case, nodes, gains, signals)
    print(json.dumps(ends))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
