"""A lunar lander, simulated by SciPy, that flies Softland's guidance.

The true engine is 4% weak and lags its command, and the true lander is 15 kg heavy. Guidance knows
none of that. It plans again from the measured state every two seconds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import softland

GRAVITY = np.array([0.0, -1.62])  # m/s², downrange and up
EXHAUST_SPEED = 3050.0  # m/s
ENGINE_LAG = 0.15  # s
THRUST_FACTOR = 0.96
EXTRA_MASS = 15.0  # kg
CYCLE = 0.1  # s, for which a command is held

PLANNER = {
    "parameters": {"g": GRAVITY, "c": EXHAUST_SPEED, "m0": 900},
    "time": {"final": 50},
    "states": {
        "r": {"size": 2, "initial": [-500, 600], "final": [0, 0]},
        "v": {"size": 2, "initial": [25, -18], "final": [0, -1]},
        "m": {"initial": "m0"},
    },
    "controls": {"T": {"size": 2, "guess": "-m0 * g"}},
    "dynamics": {"r": "v", "v": "T / m + g", "m": "-norm(T) / c"},
    "constraints": {"thrust": "norm(T) <= 3500", "tilt": "angle(T, [0, 1]) <= 45 * deg"},
    # A price on effort keeps the plans off the engine's limit, where nothing could be corrected.
    "minimize": "integral(norm(T / 1000)^2)",
}

Vector = NDArray[np.float64]


@dataclass
class Touchdown:
    time: float
    miss: float
    speed: float


def rates(_time: float, y: Vector, command: Vector) -> Vector:
    """The true lander. Its state is the position, the velocity, the mass and the thrust."""
    velocity, mass, thrust = y[2:4], y[4], y[5:7]
    flow = float(np.linalg.norm(thrust)) / EXHAUST_SPEED
    spooling = (THRUST_FACTOR * command - thrust) / ENGINE_LAG
    return np.array([*velocity, *(thrust / mass + GRAVITY), -flow, *spooling])


def height(_time: float, y: Vector, _command: Vector) -> float:
    return float(y[1])


height.terminal = True  # type: ignore[attr-defined]


def fly(solver: softland.Solver, replan_cycles: int | None) -> Touchdown:
    """Flies to the ground, with a new plan every so many cycles, or on the first plan alone."""
    (plan,) = solver.solve([{}])
    start = plan.trajectory.iloc[0]
    y = start[["r[0]", "r[1]", "v[0]", "v[1]", "m", "T[0]", "T[1]"]].to_numpy(float, copy=True)
    y[4] += EXTRA_MASS
    for cycle in range(round(1.2 * plan.final_time / CYCLE)):
        time = cycle * CYCLE
        is_due = replan_cycles and cycle > 0 and cycle % replan_cycles == 0
        if is_due and time < plan.final_time - 1:
            state = {"r": y[0:2], "v": y[2:4], "m": y[4] - EXTRA_MASS}
            new = solver.replan(plan, time=time, state=state)
            if new.status == "converged" or new.relaxed:
                plan = new
        planned = plan.at(time + CYCLE / 2)
        command = np.array([planned["T[0]"], planned["T[1]"]])
        flight = solve_ivp(
            rates, (time, time + CYCLE), y, args=(command,), events=height, rtol=1e-8
        )
        y = flight.y[:, -1]
        if flight.status == 1:
            return Touchdown(flight.t[-1], abs(y[0]), float(np.linalg.norm(y[2:4])))
    raise RuntimeError("The lander never reached the ground.")


if __name__ == "__main__":
    with softland.Solver(PLANNER) as guidance:
        for name, cycles in [("On the first plan", None), ("Planning again", 20)]:
            end = fly(guidance, cycles)
            print(f"{name}: {end.miss:.2f} m off at {end.speed:.2f} m/s, after {end.time:.1f} s")
