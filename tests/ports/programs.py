"""Running the builds of the C tests."""

import subprocess
from pathlib import Path

import numpy as np

TOP = Path(__file__).parents[2]
BUILD = TOP / "build"


def run(*command, env=None):
    """Returns all that it printed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=TOP,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        check=False,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def native(build):
    return lambda *arguments: run(BUILD / build / "run-tests", *arguments)


def answers_of(program, folder):
    program("answers", folder)
    answers = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert len(answers) > 20 and all(len(set(answer)) > 1 for answer in answers.values())
    return answers


def assert_same_answers(found, expected, libm_error=0):
    """`libm_error` is allowed in those that depend on the C library's atan2 or pow."""
    assert found.keys() == expected.keys()
    loose = [name for name in found if name.startswith("libm-") and libm_error]
    assert [name for name in found if found[name] != expected[name] and name not in loose] == []
    for name in loose:
        np.testing.assert_allclose(
            np.frombuffer(found[name]), np.frombuffer(expected[name]), rtol=0, atol=libm_error
        )


def assert_passes(output, *tests):
    assert "FAILED" not in output
    for test in tests:
        assert f"[       OK ] {test}" in output


CPU_TEST, GL_TEST = "every_kernel_and_thread_count_gives_the_reference", "every_method_sees_the_same_image"
