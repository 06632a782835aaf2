"""Clang, which macOS builds with; and Clang on the branches that are there for MSVC."""

import sysconfig

import numpy as np
import pytest
from programs import (
    BUILD,
    CPU_TEST,
    GL_TEST,
    TOP,
    answers_of,
    assert_passes,
    assert_same_answers,
    native,
    run,
)


@pytest.mark.parametrize("build", ["clang", "plain"])
def test_the_c_tests_pass_with_the_same_bits(build, expected, tmp_path):
    assert_passes(native(build)(), CPU_TEST, GL_TEST)
    assert_same_answers(answers_of(native(build), tmp_path), expected)
    assert ("rp_kernel_avx2" in run("nm", BUILD / build / "run-tests")) == (build == "clang")


def test_the_binding_needs_no_constant_nan():
    includes = [
        f"-I{path}" for path in ("csrc", "csrc/include", sysconfig.get_path("include"), np.get_include())
    ]
    command = "clang", "-fsyntax-only", "-include", "tests/ports/like_msvc.h", *includes
    run(*command, *TOP.glob("csrc/binding/*.c"))


@pytest.mark.parametrize("flag", ["-ffast-math", "-mfpmath=387"])
def test_flags_that_would_spoil_the_exact_arithmetic_are_refused(flag):
    with pytest.raises(AssertionError, match="exact arithmetic needs each operation rounded"):
        run("gcc", "-std=c11", "-fsyntax-only", flag, "-Icsrc", "-Icsrc/include", "csrc/math/exact.c")


def test_no_inexact_function_of_libm_is_called_but_those_that_the_docs_name():
    """fma is among the unwanted ones: MinGW's is not exact."""
    libm = run("nm", "-D", "--defined-only", run("cc", "-print-file-name=libm.so.6").strip())
    functions = {line.split()[-1].split("@")[0] for line in libm.splitlines()}
    called = functions & set(run("nm", "-u", BUILD / "release" / "libraypick.a").split())
    exact = {"frexp", "ilogb", "ldexp", "ldexpf", "scalbn", "nextafterf", "floor", "ceil", "sqrt"}
    assert called - exact == {"atan2", "pow", "log2"}
