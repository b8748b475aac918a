"""The helper process and the compiler, under signals, forks and odd surroundings."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from helpers import COMMAND, ROOT, posix, run


def python(code, **environment):
    line = [sys.executable, "-c", "import qboson_mps as qb\n" + code]
    return subprocess.check_output(line, env=os.environ | environment, text=True)


def test_without_a_compiler_and_beside_a_half_imported_sympy():
    code = """import sys, types
sys.modules["sympy"] = types.ModuleType("sympy")
zrp = qb.ZeroRangeProcess(0.5, 0.3, 30000)
print(zrp.sample((50, 50), 3, 1).sum(), zrp.current((1,), 0.5).size)"""
    assert python(code, NUMBA_DISABLE_JIT="1") == "300 1\n"


@posix
def test_a_child_forked_during_a_call_can_make_its_own():
    code = """import os, threading, time
from qboson_mps.core.runtime.helper import _idle
zrp = qb.ZeroRangeProcess(0.5, 0.3, 600)
zrp.current_cumulants(2)
(thread := threading.Thread(target=zrp.current_cumulants, args=[600])).start()
while thread.is_alive() and _idle[os.getpid()]:  # until the thread has taken the helper
    time.sleep(0.001)
if not (child := os.fork()):
    os._exit(len(zrp.current_cumulants(2)))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))"""
    assert python(code) == "4\n"


@posix
@pytest.mark.parametrize("closed", [[0], [1], [0, 1, 2]], ids=str)
@pytest.mark.parametrize(
    "line",
    [
        "eigenvalues --sector 1,1 --q 1/2 --mu 1/5,1/7,1/4 --digits 30",
        pytest.param(
            "sweep current --sector 2 --mu 0.3 --sites 3 --vary q=0.1,0.5 --workers 2",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["helper", "workers"],
)
def test_other_processes_start_when_standard_streams_are_closed(line, closed, tmp_path):
    def close():
        for descriptor in closed:
            os.close(descriptor)

    done = run(f"{line} --output out.csv", cwd=tmp_path, preexec_fn=close)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out.csv").read_text().count("\n") > 2


@pytest.mark.parametrize("greeting", ["print('hello')", "print('hello', end='', flush=True)"])
def test_a_helper_beside_a_sitecustomize_that_prints(greeting, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(greeting)
    code = "print(len(qb.ZeroRangeProcess(0.5, 0.3, 3).current_cumulants(2)))"
    assert python(code, PYTHONPATH=str(tmp_path)).endswith("4\n")


@pytest.mark.slow
def test_a_cached_loop_follows_a_function_in_another_file(tmp_path):
    """The loop that labels slots calls `draw_place`, of the zero range process."""
    package = tmp_path / "qboson_mps"
    shutil.copytree(ROOT / "qboson_mps", package, ignore=shutil.ignore_patterns("__pycache__"))
    code = """from steering import steered
for route in ("compiled", "interpreted"):
    with steered(route):
        print(qb.ExclusionProcess(0.9, (1,) * 30).sample((9, 9, 12), 1, 1, labels=True))"""
    path = os.pathsep.join([str(tmp_path), str(ROOT / "tests" / "support")])

    def samples():
        return python(code, PYTHONPATH=path, PYTHONSAFEPATH="1").splitlines()

    before, source = samples(), package / "stationary" / "sampling.py"
    source.write_text(source.read_text().replace("min(place, free - 1)", "0"))
    after = samples()
    assert before[0] == before[1] != after[1] == after[0]


LONG_IN_FLINT = [  # each would take a minute or more
    "stationary --sector 2,2,1 --q 1/3 --mu 1/5,1/7,1/4,1/9,1/2,1/3 --method nullspace",
    "eigenvalues --sector 2,1 --q 1/3 --mu 1/5,1/7,1/4,1/9,1/2,1/3 --digits 30",
]


def busy_helper(child):
    """The helper of a command, once it has computed for a second."""
    while not psutil.Process(child.pid).children():
        time.sleep(0.02)
    (helper,) = psutil.Process(child.pid).children()
    while helper.cpu_times().user < 1:
        time.sleep(0.02)
    return helper


@pytest.mark.slow
@posix
@pytest.mark.parametrize("line", LONG_IN_FLINT, ids=range(2))
def test_ctrl_c_is_heard_inside_flint(line):
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(
        [*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True, **options
    ) as child:
        helper = busy_helper(child)
        child.send_signal(signal.SIGINT)
        assert (child.communicate()[1], child.returncode) == (
            "qboson-mps: stopped: interrupted\n",
            130,
        )
    assert not helper.is_running()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a helper ends after its call")
def test_a_helper_ends_with_a_parent_that_is_killed():
    with subprocess.Popen([*COMMAND, *LONG_IN_FLINT[0].split()]) as child:
        helper = busy_helper(child)
        child.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        before = helper.cpu_times().user
        while helper.status() != psutil.STATUS_ZOMBIE:
            assert helper.cpu_times().user < before + 2
            time.sleep(0.02)
