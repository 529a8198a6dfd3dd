"""The files by which python.ts asks a script, and the script answers."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Task = dict[str, Any]


def read_task() -> Task:
    task: Task = json.loads(Path(sys.argv[1]).read_text())
    return task


def write_answer(answer: object) -> None:
    Path(sys.argv[2]).write_text(json.dumps(answer))
