"""Compiles CasADi functions with gcc, and keeps the library while its source stays the same."""

import hashlib
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca

CACHE = Path(__file__).parent / ".cache"
COMPILER = ["gcc", "-O2", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]


@dataclass(frozen=True)
class Library:
    path: Path
    # What it took to compile, if that was in an earlier run.
    saved_seconds: float


def compile_functions(functions: list[Any]) -> Library:
    generator = ca.CodeGenerator("functions")
    for function in functions:
        generator.add(function)
    source = generator.dump()
    # This names the processor that `native` stands for.
    target = subprocess.check_output([*COMPILER, "-Q", "--help=target", "--version"], text=True)
    key = hashlib.sha256(f"{COMPILER}{target}{source}".encode()).hexdigest()[:16]
    library, record = CACHE / f"{key}.so", CACHE / f"{key}.seconds"
    if library.exists() and record.exists():
        return Library(library, float(record.read_text()))
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        built, began = Path(folder) / library.name, time.perf_counter()
        command = [*COMPILER, "-x", "c", "-", "-o", str(built), "-lm"]
        subprocess.run(command, input=source, text=True, check=True)
        record.write_text(str(time.perf_counter() - began))
        built.replace(library)
    return Library(library, 0)
