import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import softland

RUNS = 60_000


def wait_for(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_leaves_no_process_and_resumes(cart, how):
    Path("cart.json").write_text(json.dumps(cart))
    script = (
        "import signal, softland; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"softland.run('cart.json', runs={RUNS}, out='o')"
    )
    client = subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True)
    table = Path("o/runs.csv")
    wait_for(lambda: table.exists() and table.stat().st_size > 10_000)
    engines = psutil.Process(client.pid).children(recursive=True)
    assert engines
    client.send_signal(how)
    words = client.communicate(timeout=60)[1]
    if how == signal.SIGINT:
        assert "resume=True" in words
    wait_for(lambda: all(map(is_gone, engines)))
    assert not softland.load("o").complete
    assert list(softland.run(out="o", resume=True).runs.run) == list(range(RUNS))


def test_a_solver_that_is_dropped_ends_its_engine(cart):
    solver = softland.Solver(cart)
    (engine,) = psutil.Process().children()
    assert engine.net_connections("inet") == []
    del solver
    assert not engine.is_running()
