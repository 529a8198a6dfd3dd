"""How the bundled engine is started."""

import json
import os
import tempfile
from pathlib import Path

from deno import find_deno_bin

ENGINE = Path(__file__).parent / "_engine"


def engine_command(arguments: list[str]) -> list[str]:
    """Deno with the permissions of that command, which the build has written out."""
    flags: dict[str, list[str]] = json.loads((ENGINE / "flags.json").read_text("utf-8"))
    own = flags.get(arguments[0] if arguments else "", flags[""])
    return [find_deno_bin(), *own, str(ENGINE / "dist" / "main.js"), *arguments]


def engine_environment() -> dict[str, str]:
    # Mesa complains if it has no runtime folder, and Deno would look for a newer version of itself.
    return {"XDG_RUNTIME_DIR": tempfile.gettempdir(), "DENO_NO_UPDATE_CHECK": "1", **os.environ}
