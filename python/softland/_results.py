"""Result folders, read as they are."""

import html
import json
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import InputError

PathLike = str | os.PathLike[str]

# Softland puts an apostrophe before text that a spreadsheet would run as a formula.
GUARD = r"^'(?=[-=+@])|(?<=;)'(?=[\s\"]*[-=+@])"

# From 3.1 on, pandas reads numbers exactly without being asked.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
EVERY_DIGIT: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


class Folder:
    """A result folder. In a notebook it shows its report."""

    def __init__(self, folder: PathLike) -> None:
        self.folder: Path = Path(folder).absolute()
        self.summary: dict[str, Any] = _summary_in(self.folder)

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / "report.html"

    @property
    def complete(self) -> bool:
        return bool(self.summary["complete"])

    def __repr__(self) -> str:
        figures = self._figures() if self.complete else "incomplete"
        return f"<{type(self).__name__} in {self.folder}: {figures}>"

    def _repr_html_(self) -> str | None:
        if not (self.complete and self.report.exists()):
            return None
        page = html.escape(self.report.read_text("utf-8"))
        style = "width: 100%; height: 720px; border: 0; background: white"
        return f'<iframe sandbox title="Softland report" style="{style}" srcdoc="{page}"></iframe>'

    def _figures(self) -> str:
        return "complete"

    def _table(self, name: str) -> pd.DataFrame:
        """A CSV file with every digit. Labels stay text, also one such as 007 or NA."""
        path = self.folder / name
        if not path.exists() or path.stat().st_size == 0:
            return pd.DataFrame()
        problem = self.summary["problem"]
        numbers = {*(problem.get("parameters") or {}), *(problem.get("outputs") or {})}
        numbers |= {*(problem.get("states") or {}), *(problem.get("controls") or {})}
        texts = [
            name
            for name in pd.read_csv(path, nrows=0).columns
            if name not in numbers
            and name.replace("case_", "") in ("label", "phase", "status", "worst_constraint")
        ]
        table: pd.DataFrame = pd.read_csv(
            path,
            dtype=dict.fromkeys(texts, str),
            keep_default_na=False,
            na_values=[""],
            **EVERY_DIGIT,
        )
        for name in texts:
            table[name] = table[name].fillna("").str.replace(GUARD, "", regex=True)
        return table


class Study(Folder):
    """What `run` found."""

    @cached_property
    def runs(self) -> pd.DataFrame:
        """runs.csv: a row for each run."""
        return self._table("runs.csv")

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each node of each run, or without `trajectories=True` of the first runs."""
        return self._paths("trajectories.csv", "drawn.csv")

    @cached_property
    def flown(self) -> pd.DataFrame:
        """The same for the true flights under `simulate`."""
        return self._paths("flown_paths.csv", "drawn_flown.csv")

    @property
    def sensitivities(self) -> pd.DataFrame:
        """With `sensitivities=True`: a row for each parameter, and a column for each result."""
        if not self.summary.get("sensitivities"):
            raise InputError("This study has no sensitivities. Run it with sensitivities=True.")
        return pd.DataFrame(self.summary["sensitivities"], dtype=float)

    def _paths(self, whole: str, first: str) -> pd.DataFrame:
        table = self._table(whole if self.summary["trajectories"] else first)
        held = table["run"].nunique() if len(table) else 0
        if 0 < held < self.summary["finished"]:
            warnings.warn(
                f"These are the first {held} of {self.summary['finished']} runs. "
                "To keep them all, run the study with trajectories=True.",
                stacklevel=4,
            )
        return table

    def _figures(self) -> str:
        return f"{self.summary['converged']} of {self.summary['runs']} runs converged"


class _Search(Folder):
    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run of the search. They are no sample of the dispersions."""
        return self._table("searched_runs.csv")

    def _answer(self, key: str) -> Any:
        question = self.summary["question"]
        if not self.complete:
            raise InputError(f"This search is incomplete. Finish it: {question}(resume=True).")
        return self.summary[question][key]


class Risk(_Search):
    """What `risk` found. `summary["risk"]` has the rest."""

    @property
    def probability(self) -> float | None:
        """The probability of failure, or None if there is a `doubt`."""
        probability: float | None = self._answer("probability")
        return probability

    @property
    def interval(self) -> tuple[float, float] | None:
        """Its 95% interval."""
        interval = self._answer("interval")
        return None if interval is None else (interval[0], interval[1])

    @property
    def doubt(self) -> str | None:
        """Why there is no estimate."""
        doubt: str | None = self._answer("doubt")
        return doubt

    @cached_property
    def modes(self) -> pd.DataFrame:
        """The typical inputs of each way of failing, as `run` takes them for `cases`."""
        return self._table("modes.csv")

    def _figures(self) -> str:
        if self.interval is None:
            return f"no estimate. {self.doubt}"
        low, high = self.interval
        return f"{self.probability:.3g} (95% interval {low:.3g} to {high:.3g})"


class Worst(_Search):
    """What `worst` found. `summary["worst"]` has the rest."""

    @property
    def value(self) -> float | None:
        """None if no run within the ball has a result."""
        value: float | None = self._answer("value")
        return value

    @property
    def inputs(self) -> dict[str, float] | None:
        inputs: dict[str, float] | None = self._answer("inputs")
        return inputs

    def _figures(self) -> str:
        lost = self._answer("failures")["runs"]
        failures = f", and {lost} runs failed" if lost else ""
        return f"{self._answer('output')} = {self.value}{failures}"


class Comparison(Folder):
    """What `compare` found."""


def load(folder: PathLike) -> Any:
    """Reads a result folder again: as a `Study`, a `Risk`, a `Worst` or a `Comparison`."""
    summary = _summary_in(Path(folder))
    if "compare" in summary:
        return Comparison(folder)
    return {"risk": Risk, "worst": Worst}.get(summary.get("question", ""), Study)(folder)


def _summary_in(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text("utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} has no summary.json. Give a result folder.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. Put the original back.") from None
    if not isinstance(summary, dict) or summary.get("format") != 1:
        raise InputError(f"{path} is not of format 1. Give a result folder, or upgrade softland.")
    return summary
