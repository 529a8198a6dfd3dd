"""Shows how far a command has got: in a notebook, on a terminal, or to a callback."""

import html
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ._server import Message

Progress = bool | Callable[[int, int], object]


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Display:
    """Takes the events of one request."""

    def __init__(self, progress: Progress) -> None:
        self.folder: str | None = None
        self._progress = progress
        self._handle: Any = None
        self._width = 0
        self._notes: list[str] = []

    def __call__(self, event: Message) -> None:
        if event["event"] == "folder":
            self.folder = event["folder"]
            self._show(None, "setting up")
        elif event["event"] == "note":
            self._notes.append(event["note"])
        elif event["event"] == "progress":
            done, total = event["done"], event["total"]
            if callable(self._progress):
                self._progress(done, total)
            task = f" ({event['task']})" if "task" in event else ""
            self._show(done / max(total, 1), f"{done}/{total}{task}")

    def close(self, caller_level: int) -> None:
        """Clears the terminal's line, and warns of the notes on how the input was read."""
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
        for note in dict.fromkeys(self._notes):
            warnings.warn(note, stacklevel=caller_level + 1)

    def _show(self, fraction: float | None, text: str) -> None:
        if self._progress is not True:
            return
        if _in_notebook():
            from IPython.display import HTML, display

            value = "" if fraction is None else f' value="{fraction:.3f}"'
            bar = HTML(f"<progress{value}></progress> {html.escape(text)}")
            if self._handle is None:
                self._handle = display(bar, display_id=True)
            else:
                self._handle.update(bar)
        elif sys.stderr is not None and sys.stderr.isatty():
            self._width = max(self._width, len(text))
            print("\r" + text.ljust(self._width), end="", file=sys.stderr, flush=True)
