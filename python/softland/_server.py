"""One process of `softland serve`, and the lines that go to and from it."""

import io
import itertools
import json
import math
import os
import queue
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping
from typing import IO, Any, cast

from ._engine_command import engine_command, engine_environment
from ._errors import DeviceError, InputError, SoftlandError

PROTOCOL = 1
# A server that is compiling cannot answer. After this long it is killed, which its folder can bear.
GRACE_SECONDS = 2.0
ERRORS = {"InputError": InputError, "DeviceError": DeviceError}

Message = dict[str, Any]


def plain(value: Any, place: str) -> Any:
    """A value as JSON holds it. Paths become text, and the numbers and arrays of NumPy Python's."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "items"):
        return {str(key): plain(own, f"{place}.{key}") for key, own in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(own, f"{place}[{i}]") for i, own in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place} is {value}. Give a finite number.")
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{place} is a {type(value).__name__}. Give numbers, text, lists or dicts.")


def _forward(lines: IO[bytes], to: "queue.SimpleQueue[bytes]") -> None:
    with lines:
        for line in lines:
            to.put(line)
    to.put(b"")


def _end(process: "subprocess.Popen[bytes]", errors: IO[bytes], owner: int) -> None:
    """Stops whatever the server is doing, and waits until it is gone."""
    if os.getpid() != owner:
        return
    assert process.stdin
    try:
        process.terminate()
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
        process.stdin.close()
        errors.close()


class Server:
    """It ends with `close`, with this object, or with this process."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()
        # In a session of its own, the server does not get the terminal's Ctrl-C before this client.
        self._process = subprocess.Popen(
            engine_command(["serve"]),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**engine_environment(), "SOFTLAND_LAUNCHER": str(os.getpid())},
            start_new_session=True,
        )
        self._ending = weakref.finalize(self, _end, self._process, self._errors, os.getpid())
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._ids = itertools.count()
        self._lock = threading.Lock()
        assert self._process.stdout
        lines = io.BufferedReader(cast(io.RawIOBase, self._process.stdout))
        threading.Thread(target=_forward, args=(lines, self._lines), daemon=True).start()
        try:
            protocol = self._next().get("protocol")
            if protocol != PROTOCOL:
                raise SoftlandError(f"The engine has protocol {protocol}. Install softland again.")
        except BaseException:
            self.close()
            raise

    def request(
        self,
        method: str,
        params: Mapping[str, Any],
        on_event: Callable[[Message], None] = lambda _: None,
    ) -> Message:
        """Sends a request, and waits for its result. An interruption closes the server."""
        given = {name: plain(value, name) for name, value in params.items() if value is not None}
        with self._lock:
            if not self._ending.alive:
                raise InputError("This solver has been closed. Open another.")
            try:
                self._send({"id": next(self._ids), "method": method, "params": given})
                while "event" in (message := self._next()):
                    on_event(message)
            except BaseException:
                self.close()
                raise
        if "error" in message:
            error = message["error"]
            raise ERRORS.get(error["type"], SoftlandError)(error["message"])
        result: Message = message["result"]
        return result

    def close(self) -> None:
        self._ending()

    def _send(self, request: Message) -> None:
        assert self._process.stdin
        left = memoryview(json.dumps(request).encode() + b"\n")
        try:
            while left:
                left = left[self._process.stdin.write(left) :]
        except BrokenPipeError:
            pass  # Reading the answer then says why the server has ended.

    def _next(self) -> Message:
        while True:
            try:
                # With no time limit, Windows would not let Ctrl-C through.
                line = self._lines.get(timeout=0.2)
                break
            except queue.Empty:
                continue
        if line.endswith(b"\n"):
            message: Message = json.loads(line)
            return message
        status = self._process.wait()
        words = ""
        if not self._errors.closed:
            self._errors.seek(0)
            words = self._errors.read().decode(errors="replace")[-2000:]
        raise SoftlandError(f"Softland's engine ended with status {status}. {words}".strip())
