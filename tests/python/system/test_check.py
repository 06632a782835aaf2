"""`raypick check` passes on a good driver, and fails on a bad one."""

import importlib.resources
import itertools
import json
import os
import subprocess
import sys

import pytest
from helpers import RASTER, Q, cam, scene_of, shift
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


def test_the_raster_methods_pass_with_corners_snapped_as_on_a_gpu():
    done = check("--json", "--subpixel-bits", "8", "--methods", *RASTER)
    assert done.returncode == 0, done.stdout
    assert {(each["method"], each["group"]) for each in json.loads(done.stdout)["checks"]} == {
        (f"{method}(subpixel_bits=8)", group) for method in RASTER for group in GROUPS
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


def check_broken(shaders, folder, method, right, wrong):
    broken = {name: text.replace(right, wrong) for name, text in shaders.items() if right in text}
    assert broken
    for name, text in broken.items():
        (folder / name).write_text(text)
    return check(
        "--json", "--methods", method, MESA_SHADER_READ_PATH=str(folder), MESA_SHADER_CACHE_DISABLE="1"
    )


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
    done = check_broken(shaders, tmp_path, method, right, wrong)
    assert (method, group) in failures(done)
    assert "test pick" not in done.stdout


def test_the_test_pick_finds_a_driver_that_leaves_first_out_of_gl_vertexid(shaders, tmp_path):
    """With one pixel each box is one point, whose number such a driver gives as 0."""
    done = check_broken(shaders, tmp_path, "frmp", "vec4(gl_VertexID)", "vec4(0.0)")
    errors = [each["error"] for each in json.loads(done.stdout)["checks"]]
    assert all("gets a test pick by 'frmp' wrong" in (error or "") for error in errors), errors


def count_compilations(folder):
    """Mesa writes a file whenever it is given a shader. Each is counted and deleted."""
    source = "// a mark\n" + (importlib.resources.files("raypick") / "moller_trumbore.glsl").read_text()
    plain = scene_of(Q, shift(z=-2))
    holed = scene_of(Q, shift(z=-2), texcoords=Q[0][:, :2], alpha=[[1.0, 0.0]])
    count = 0
    for scene, space, pixels in itertools.product((plain, holed, plain), ("object", "view"), (1, 2)):
        assert scene.pick(cam(), [(52, 51)] * pixels, method=rp.Frmp(source, space=space))["hit"].all()
        for path in folder.iterdir():
            count += "// a mark" in path.read_text()
            path.unlink()
    assert count == 1


def test_a_users_source_is_compiled_once(tmp_path):
    run(
        count_compilations,
        {"MESA_SHADER_DUMP_PATH": str(tmp_path), "MESA_SHADER_CACHE_DISABLE": "1"},
        folder=tmp_path,
    )
