"""The core for 64-bit Arm, under qemu-user."""

import re

import pytest
from programs import BUILD, CPU_TEST, answers_of, assert_passes, assert_same_answers, run


def emulated(*arguments):
    return run("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", BUILD / "aarch64" / "run-tests", *arguments)


def test_the_cpu_tests_pass():
    assert_passes(emulated("cpu"), CPU_TEST)


def test_the_answers_are_the_same_bits(expected, tmp_path):
    assert_same_answers(answers_of(emulated, tmp_path), expected)


@pytest.mark.parametrize(
    ("function", "lanes"),
    [
        ("trace_batch", "4s"),  # rays against the top level
        ("enter_instance", "4s"),  # rays against a mesh's boxes and triangles
        ("intersect_half", "2d"),  # the float64 test of what is left
        ("search_mesh", "4s"),  # closest points
        ("add_series", "4s"),  # winding numbers, far from the triangles
        ("sum_boundary", "2d"),  # and near them
    ],
)
def test_the_hot_loops_are_neon(function, lanes):
    """Most of the function's arithmetic instructions work on whole vector registers."""
    kernel = BUILD / "aarch64" / "csrc" / "kernels" / "kernel_portable.o"
    code = run("aarch64-linux-gnu-objdump", f"--disassemble={function}", kernel)
    arithmetic = r"\bf(?:add|sub|mul|div|min\w*|max\w*|cm\w+)\s+"
    vector = len(re.findall(rf"{arithmetic}v\d+\.{lanes}", code))
    scalar = len(re.findall(arithmetic + ("s" if lanes == "4s" else "d") + r"\d", code))
    assert vector > max(100, 1.5 * scalar)
