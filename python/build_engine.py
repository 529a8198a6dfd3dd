"""Bundles Softland's engine into the wheel, with its libraries, so that it runs with no Node."""

import shutil
import subprocess
import tempfile
from importlib.metadata import files
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def deno_program() -> str:
    """Deno's own `find_deno_bin` does not look in the environment that pip makes for a build."""
    (program,) = (file for file in files("deno") or [] if file.name in ("deno", "deno.exe"))
    return str(program.locate())


class EngineHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install runs from the checkout, so the engine must stay there.
        self.is_editable = version == "editable"
        inside = Path(self.root, "python", "softland", "_engine")
        self.engine = inside if self.is_editable else Path(tempfile.mkdtemp())
        script = Path(self.root, "scripts", "build.js")
        deno = [deno_program(), "run", "--allow-all", "--quiet", "--no-config"]
        subprocess.run([*deno, str(script), "--standalone", str(self.engine)], check=True)
        if not self.is_editable:
            build_data["force_include"][str(self.engine)] = "softland/_engine"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if not self.is_editable:
            shutil.rmtree(self.engine)
