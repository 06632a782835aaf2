"""Runs a test in an interpreter of its own, where a crash, a hang or a stray message is a plain failure."""

import contextlib
import functools
import importlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

SECONDS = 120  # only a hang comes near it
_FINISHED = "the test ran to its end"
_NOT_INHERITED = ("DISPLAY", "WAYLAND_DISPLAY", "RAYPICK_BACKEND", "RAYPICK_DEVICE", "RAYPICK_THREADS")


def run(function, /, env=None, **arguments):
    """Calls a module's function in a new process, which must finish it, exit with 0 and print nothing."""
    environment = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    folders = [str(Path(file).parent) for file in (__file__, sys.modules[function.__module__].__file__)]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [*folders, os.getenv("PYTHONPATH")]))
    # Python 3.12 warns of any fork in a process with threads, which is what some tests are about.
    options = ["-X", "faulthandler", "-W", "ignore:This process:DeprecationWarning"]
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(
            [sys.executable, *options, "-c", "import isolation; isolation.serve()"],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment | (env or {}),
            start_new_session=True,
        )
        try:
            child.communicate(pickle.dumps((function.__module__, function.__name__, arguments)), SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGABRT)  # faulthandler then says where each thread hangs
            child.wait(10)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
        log.seek(0)
        output = log.read()
    assert child.returncode == 0 and output.strip() == _FINISHED, f"exit {child.returncode}:\n{output}"


def isolated(test):
    """Decorates a test. Its parameters and fixtures must pickle."""

    @functools.wraps(test)
    def outside(**arguments):
        run(test, **arguments)

    return outside


def serve():
    module, name, arguments = pickle.load(sys.stdin.buffer)
    function = getattr(importlib.import_module(module), name)
    getattr(function, "__wrapped__", function)(**arguments)
    print(_FINISHED, flush=True)


@contextlib.contextmanager
def x_server():
    """Starts an Xvfb, and gives its DISPLAY."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "320x240x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()
