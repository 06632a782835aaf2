"""`raypick check` passes on a good driver, and fails on a bad one."""

import json
import os
import subprocess
import sys

import pytest
from isolation import run
from wall import GL, assert_sees_wall, wall

import raypick as rp

GROUPS = {"known cases", "watertight", "agreement"}


def check(*flags, **environment):
    command = [sys.executable, "-m", "raypick", "check", *flags]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def failures(done):
    report = json.loads(done.stdout)
    assert (done.returncode, report["passed"]) == (1, False)
    assert done.stderr.count("\n") == 1 and report["error"].split()[0] in done.stderr
    return {(each["method"], each["group"]) for each in report["checks"] if each["error"]}


def test_every_gl_method_passes_every_group():
    done = check("--json")
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["passed"], report["error"]) == (0, "", True, None)
    assert report["context"]["renderer"] == rp.Scene().context.info["renderer"]
    assert {(each["method"], each["group"], each["error"]) for each in report["checks"]} == {
        (method, group, None) for method in [*GL, "cpu_bvh"] for group in GROUPS
    }


def test_the_table_has_a_row_for_each_method():
    done = check("--methods", "depth", "cpu_bvh", "depth")
    heading, *rows = done.stdout.split("\n\n")[1].splitlines()
    assert done.returncode == 0 and all(group in heading for group in GROUPS)
    assert [(row.split()[0], row.count("ok ")) for row in rows] == [("depth", 3), ("cpu_bvh", 3)]
    total = sum(int(cell.split("/")[1]) for row in rows for cell in row.split() if "/" in cell)
    assert done.stdout.endswith(f"All {total} checks passed.\n")


def test_without_opengl_it_says_why_and_checks_the_cpu():
    done = check("--json", RAYPICK_DEVICE="99")
    assert failures(done) == set() and "99" in done.stderr
    assert {each["method"] for each in json.loads(done.stdout)["checks"]} == {"cpu_bvh"}
    assert check("--methods", "cpu_bvh", RAYPICK_DEVICE="99").returncode == 0


def test_a_driver_that_draws_nothing_fails():
    done = check("--methods", "frmp", "cpu_bvh", GALLIUM_NOOP="1")
    rows = {line.split()[0]: line for line in done.stdout.split("\n\n")[1].splitlines()}
    assert (done.returncode, rows["frmp"].count("FAILED"), rows["cpu_bvh"].count("ok ")) == (1, 3, 3)
    assert "gets a test pick by 'frmp' wrong" in done.stdout


def pick_by_every_method():
    assert_sees_wall(wall())


@pytest.fixture(scope="module")
def shaders(tmp_path_factory):
    """Mesa writes out the source of each shader that it compiles, under a name that is its hash."""
    folder = tmp_path_factory.mktemp("shaders")
    run(pick_by_every_method, {"MESA_SHADER_DUMP_PATH": str(folder), "MESA_SHADER_CACHE_DISABLE": "1"})
    return {path.name: path.read_text() for path in folder.glob("*.glsl")}


INSIDE = "return area != 0.0 && !edge_on && (inside || close);"


@pytest.mark.parametrize(
    ("method", "right", "wrong", "group"),
    [
        ("frmp", INSIDE, "return !edge_on && all(greaterThan(edges, slack));", "watertight"),
        ("gl_bvh", INSIDE, "return !edge_on && all(greaterThan(edges, slack));", "watertight"),
        ("frmp", "intersection.weights = weights;", "intersection.weights = weights * 1.01;", "agreement"),
        ("id_buffer", "uint clockwise = fragment.ids.y;", "uint clockwise = 1u;", "known cases"),
    ],
)
def test_a_broken_shader_fails(shaders, tmp_path, method, right, wrong, group):
    """Mesa compiles these files in place of the shaders. Each fault is too slight for the test pick to
    find."""
    broken = {name: text.replace(right, wrong) for name, text in shaders.items() if right in text}
    assert broken
    for name, text in broken.items():
        (tmp_path / name).write_text(text)
    done = check(
        "--json", "--methods", method, MESA_SHADER_READ_PATH=str(tmp_path), MESA_SHADER_CACHE_DISABLE="1"
    )
    assert (method, group) in failures(done)
    assert "test pick" not in done.stdout
