"""The core built by MinGW, under Wine. Its GL is WGL, through the GLFW that PyPI has for Windows."""

import os
import shutil
import subprocess

import pytest
from isolation import x_server
from programs import BUILD, CPU_TEST, GL_TEST, answers_of, assert_passes, assert_same_answers, run

GLFW = BUILD / "ports" / "glfw" / "glfw"


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    with x_server() as display:
        # Wine has a runtime of that name built in. Windows has not, so only the one beside GLFW may be used.
        overrides = "msvcr120=n;mscoree,mshtml,winemenubuilder.exe="
        environment = os.environ | {
            "DISPLAY": display,
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": overrides,
            "WINEPREFIX": str(tmp_path_factory.mktemp("wine")),
            "LC_ALL": "C.UTF-8",
        }

        def program(*arguments, glfw=GLFW / "glfw3.dll"):
            return run(
                "wine",
                BUILD / "windows" / "run-tests.exe",
                *arguments,
                env=environment | {"RAYPICK_TEST_GLFW": f"Z:{glfw}"},
            )

        try:
            yield program
        finally:
            subprocess.run(["wineserver", "-k"], env=environment, check=False)


def test_the_cpu_tests_pass(wine):
    assert_passes(wine("cpu"), CPU_TEST)


def test_the_answers_are_the_same_bits_but_for_libm(wine, expected, tmp_path):
    assert_same_answers(answers_of(wine, tmp_path), expected, libm_error=1e-12)


def test_every_gl_method_picks_through_glfw_and_wgl(wine):
    output = wine("gl")
    assert "GLFW: llvmpipe" in output
    assert_passes(output, GL_TEST)


def test_a_glfw_without_the_dll_that_it_needs_is_named(wine, tmp_path):
    with pytest.raises(AssertionError, match=r"glfw3.dll could not be loaded"):
        wine("gl", glfw=shutil.copy(GLFW / "glfw3.dll", tmp_path))
