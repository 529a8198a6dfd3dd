"""The commands. Each has a server of its own, which ends with it."""

import re
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import InputError
from ._progress import Display, Progress
from ._results import Comparison, PathLike, Risk, Study, Worst
from ._server import Server

# A built-in name, the path of a file, or a dict with the keys of such a file.
Problem = PathLike | Mapping[str, Any]
Cases = pd.DataFrame | Sequence[Mapping[str, Any]]


def camel_case(options: Mapping[str, Any]) -> dict[str, Any]:
    """`workgroup_size` is `workgroupSize` in the protocol."""
    words = {name: name.split("_") for name in options}
    return {
        first + "".join(word.title() for word in others): options[name]
        for name, (first, *others) in words.items()
    }


def with_labels(cases: pd.DataFrame) -> pd.DataFrame:
    """The table with an index of texts as its column of labels."""
    has_texts = cases.index.inferred_type == "string" and "label" not in cases.columns
    return cases.assign(label=cases.index) if has_texts else cases


@contextmanager
def readable(cases: Cases | PathLike | None) -> Iterator[Any]:
    """A DataFrame goes as a file, so that it is read by the same rules as any table of cases."""
    if not isinstance(cases, pd.DataFrame):
        yield cases
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cases.csv")
        # A row that is empty, or is labelled "mean", is a case like any other.
        table = with_labels(cases).to_csv(index=False, na_rep="NaN", lineterminator="\n")
        path.write_text(f"# Every row is a case.\n{table}", "utf-8")
        try:
            yield path
        except InputError as error:
            words = re.sub(f"{re.escape(str(path))}(?::(\\d+))?", _place_in_frame, str(error))
            raise InputError(words) from None


def _place_in_frame(place: re.Match[str]) -> str:
    row = int(place[1] or 0) - 3
    return f"cases.iloc[{row}]" if row >= 0 else "cases"


def _command(method: str, progress: Progress, params: Mapping[str, Any]) -> str:
    display = Display(progress)
    try:
        with closing(Server()) as server:
            result = server.request(method, camel_case(params), display)
    except KeyboardInterrupt as interruption:
        if display.folder:
            how = f"softland.{method}(out={display.folder!r}, resume=True)"
            interruption.args = (f"To finish it: {how}",)
            print(f"\nIt is incomplete. To finish it: {how}", file=sys.stderr)
        raise
    finally:
        display.close(caller_level=3)
    for warning in result["summary"].get("warnings", []):
        warnings.warn(warning["message"], stacklevel=3)
    folder: str = result["folder"]
    return folder


def run(
    problem: Problem | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    cases: Cases | PathLike | None = None,
    trajectories: bool | None = None,
    sensitivities: bool | None = None,
    out: PathLike | None = None,
    overwrite: bool | None = None,
    resume: bool | None = None,
    progress: Progress = True,
    **options: Any,
) -> Study:
    """Solves a problem's cases into a result folder. It takes every flag of `softland run`."""
    with readable(cases) as table:
        params = dict(problem=problem, runs=runs, seed=seed, set=set, cases=table)
        params |= dict(trajectories=trajectories, sensitivities=sensitivities)
        params |= dict(out=out, overwrite=overwrite, resume=resume)
        return Study(_command("run", progress, params | options))


def risk(
    problem: Problem | None = None,
    requirement: str | None = None,
    *,
    runs: int | None = None,
    progress: Progress = True,
    **options: Any,
) -> Risk:
    """Estimates how likely a requirement is to fail. It takes every flag of `softland risk`."""
    params = dict(problem=problem, requirement=requirement, runs=runs)
    found = Risk(_command("risk", progress, params | options))
    if found.doubt:
        warnings.warn(f"There is no estimate. {found.doubt}", stacklevel=2)
    return found


def worst(
    problem: Problem | None = None,
    output: str | None = None,
    *,
    sigma: float | None = None,
    lowest: bool | None = None,
    progress: Progress = True,
    **options: Any,
) -> Worst:
    """Finds a result's extreme within `sigma`. It takes every flag of `softland worst`."""
    params = dict(problem=problem, output=output, sigma=sigma, lowest=lowest)
    found = Worst(_command("worst", progress, params | options))
    if lost := found.summary["worst"]["failures"]["runs"]:
        warnings.warn(f"{lost} runs within the ball have no result: see the report.", stacklevel=2)
    return found


def compare(a: Study | PathLike, b: Study | PathLike, **options: Any) -> Comparison:
    """Says what changed from study `a` to `b`. It takes every flag of `softland compare`."""
    first, second = (one.folder if isinstance(one, Study) else one for one in (a, b))
    return Comparison(_command("compare", False, dict(a=first, b=second) | options))
