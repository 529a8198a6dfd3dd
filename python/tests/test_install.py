"""The other ways to install. `pip install .` is how this environment got the package."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], check=True)


def wheel():
    pip("wheel", "--no-deps", "--wheel-dir=wheels", str(CHECKOUT))
    (built,) = Path("wheels").glob("softland-*.whl")
    return str(built)


def git_url():
    return f"git+{CHECKOUT.as_uri()}"


def with_no_node(*command, **variables):
    environment = {"PATH": "", "HOME": str(Path.cwd()), **variables}
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True)


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_package_solves_with_no_node(source, cart):
    pip("install", "--no-deps", "--target=site", source())
    script = f"import softland as s; print(s.__file__, s.run({cart!r}, runs=9).runs.run.max())"
    printed = with_no_node(sys.executable, "-c", script, PYTHONPATH="site").stdout
    assert printed.strip().endswith("site/softland/__init__.py 8")


def test_the_command_runs_with_no_node(cart):
    Path("cart.json").write_text(json.dumps(cart))
    command = Path(sysconfig.get_path("scripts"), "softland")
    assert "Converged: 9 of 9" in with_no_node(command, "run", "cart.json", "--runs=9").stdout
