"""Softland solves one optimal control problem over many dispersed inputs, and checks every answer.

This package is a client of `softland serve`, which it starts itself. docs/python.md is its manual.
"""

from importlib.metadata import version

from ._commands import compare, risk, run, worst
from ._errors import DeviceError, InputError, SoftlandError
from ._results import Comparison, Risk, Study, Worst, load
from ._solver import Plan, Solver

__version__ = version("softland")

__all__ = [
    "Comparison",
    "DeviceError",
    "InputError",
    "Plan",
    "Risk",
    "SoftlandError",
    "Solver",
    "Study",
    "Worst",
    "compare",
    "load",
    "risk",
    "run",
    "worst",
]
