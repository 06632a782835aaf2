"""The raypick command."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import raypick as rp
from raypick._cli import main

SQUARE = "v -1 -1 {0}\nv 1 -1 {0}\nv 1 1 {0}\nv -1 1 {0}\nf -4 -3 -2\nf -4 -2 -1\n"
# Pixel (x, y) looks down on (x - 50, 50 - y) / 25.
ABOVE = "--size 101 101 --eye 0 0 5 --orthographic --height 4.04"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.obj").write_text(f"o lid\n{SQUARE.format(1)}o base\n{SQUARE.format(-1)}")
    (tmp_path / "ramp.obj").write_text("v -1 -1 -1\nv 1 -1 -1\nv 0 9 -9\nf 1 2 3\n")
    (tmp_path / "points.obj").write_text("v 0 0 0\n")
    return tmp_path


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return strict_json(out) if "--json" in line else out

    return run


def spawn(line, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "raypick", *line.split()]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, text=True, env={**os.environ, **environment}
    )


def test_info(run):
    with rp.Context() as context:
        renderer = context.info["renderer"]
    assert renderer in run("info")
    report = run("info --json")
    assert (report["context"]["renderer"], report["error"]) == (renderer, None)
    assert report["devices"] == rp.devices()


def test_without_opengl_info_says_why_and_the_cpu_still_picks():
    broken = {"RAYPICK_BACKEND": "egl", "__EGL_VENDOR_LIBRARY_FILENAMES": "no-driver.json"}
    done = spawn("info", **broken)
    assert done.returncode == 1
    assert "not available" in done.stdout
    (line,) = done.stderr.splitlines()
    assert "EGL" in line
    assert "EGL" in strict_json(spawn("info --json", **broken).stdout)["error"]
    done = spawn("pick two.obj --pixel 512 384 --method cpu_bvh", **broken)
    assert (done.returncode, done.stdout.split()[:3]) == (0, ["object", "0", "lid"])


@pytest.mark.parametrize("method", ["frmp", "id_buffer", "reference"])
def test_pick(run, method):
    hit = run(f"pick two.obj {ABOVE} --pixel 65 45 --method {method} --json")
    numbers = [hit.pop("t"), hit.pop("u"), hit.pop("v"), *hit.pop("position"), *hit.pop("normal")]
    assert numbers == pytest.approx([4, 0.2, 0.6, 0.6, 0.2, 1, 0, 0, 1], abs=1e-5)
    assert hit == {"hit": True, "front": True, "object": 0, "name": "lid", "part": 0, "triangle": 0}


def test_pick_as_text(run):
    text = run(f"pick two.obj {ABOVE} --pixel 65 45 --method reference")
    assert {"object    0  lid", "u v       0.2 0.6", "position  0.6 0.2 1", "t         4"} < set(
        text.splitlines()
    )
    assert "nan" not in run(f"pick two.obj {ABOVE} --pixel 65 45 --method depth")
    assert run(f"pick two.obj {ABOVE} --pixel 0 0") == "miss\n"
    assert "outside the 101x101 image" in run(f"pick two.obj {ABOVE} --pixel -1e0 0")


def test_a_miss_is_valid_json(run):
    hit = run(f"pick two.obj {ABOVE} --pixel 0 0 --json")
    assert (hit["hit"], hit["object"], hit["t"], hit["position"]) == (False, -1, None, [None] * 3)
    assert run(f"pick two.obj {ABOVE} --pixel 0 0 --drill --json") == []


def test_drill_radius_and_faces(run):
    line = f"pick two.obj {ABOVE} --json --pixel"
    hits = run(f"{line} 65 45 --drill")
    assert [(hit["name"], round(hit["t"], 4)) for hit in hits] == [("lid", 4), ("base", 6)]
    assert run(f"{line} 65 45 --drill --limit 1") == hits[:1]
    assert [run(f"{line} 78 45 --radius {radius}")["hit"] for radius in (1, 5)] == [False, True]
    assert not run(f"{line} 65 45 --faces back")["hit"]


def test_the_camera_is_fitted_by_default(run):
    scene = rp.load("two.obj")
    for flags, camera in (
        ("", rp.Camera.fit(scene)),
        ("--direction 1 -1 3 --up 1 0 0 --fov 70", rp.Camera.fit(scene, (1, -1, 3), (1, 0, 0), fov_y=70)),
    ):
        hit = run(f"pick two.obj --pixel 500 350 --method reference --json {flags}")
        assert hit["position"] == pytest.approx(
            scene.pick(camera, (500, 350), method="reference")["position"]
        )


@pytest.mark.parametrize(
    ("flags", "position"),
    [
        ("--pixel 50 50 --direction 0 0 1", (0, 0, -1)),
        ("--pixel 50 50 --target 0.5 -2e-1 0", (0.5, -0.2, 1)),
        ("--pixel 50 50 --eye 2 0 4", (0.5, 0, 1)),
        ("--pixel 50 50 --eye 0.5 0 0 --direction 0 0 -1", (0.5, 0, -1)),
        ("--pixel 50 50 --eye 0 0 5 --near 5", (0, 0, -1)),
        ("--pixel 50 50 --eye 0 0 5 --far 3", (None,) * 3),
        ("--pixel 60 50 --eye 0 0 2 --fov 90", (20 / 101, 0, 1)),
        ("--pixel 50 40 --eye 0 0 2 --fov 90 --up 1 0 0", (20 / 101, 0, 1)),
        ("--pixel 60 50 --orthographic", (22 / 101, 0, 1)),
    ],
)
def test_camera_flags(run, flags, position):
    hit = run(f"pick two.obj --size 101 101 --json {flags}")
    assert hit["position"] == pytest.approx(position, abs=1e-5)


def test_the_image_marks_the_triangle(run):
    run(f"pick two.obj {ABOVE} --pixel 65 45 --image out.png")
    picture = np.array(Image.open("out.png"))
    assert picture.shape == (101, 101, 4)
    assert picture[60, 60].tolist() == [0, 0, 0, 255]
    assert picture[40, 40, :3].min() > 100
    run(f"pick two.obj {ABOVE} --pixel 0 0 --image out.png")
    assert np.array(Image.open("out.png"))[60, 60, :3].min() > 50


def test_names_cannot_drive_the_terminal(run, folder):
    name = "T\xfcr\x1b[2J<b>"
    (folder / "odd.obj").write_text(f"o {name}\n{SQUARE.format(0)}", encoding="utf-8")
    assert "T\xfcr\\x1b[2J<b>" in run("pick odd.obj --pixel 512 384")
    assert run("pick odd.obj --pixel 512 384 --json")["name"] == name
    assert "T\\xfcr" in spawn("pick odd.obj --pixel 512 384", PYTHONIOENCODING="ascii").stdout


def test_compare(run):
    line = "compare ramp.obj --size 61 61 --eye 0 0 0 --direction 0 0 -1 --fov 90"
    report = run(f"{line} --json")
    assert (report["truth"], report["pixels"]) == ("cpu_bvh", 61 * 61)
    assert report["methods"]["screen_space"]["barycentric_max"] == pytest.approx(0.5, abs=1e-3)
    assert report["methods"]["depth"]["barycentric_max"] is None
    report = run(f"{line} --json --step 10 --truth reference --methods frmp")
    assert (report["truth"], report["pixels"], list(report["methods"])) == ("reference", 49, ["frmp"])
    assert "5.0e-01" in run(f"{line} --plot out.png")
    assert np.array(Image.open("out.png")).std() > 10


def test_bench_gets_its_own_arguments(run, capsys):
    assert "--frames" in run("bench paper --help")
    assert main(["bench", "paper", "--models", "nowhere"]) == 1
    assert "nowhere" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("", 2, "COMMAND"),
        ("peck", 2, "peck"),
        ("pick two.obj", 2, "--pixel"),
        ("pick two.obj --pixel 1 one", 2, "one"),
        ("pick two.obj --pixel 1 1 --method magic", 2, "id_buffer"),
        ("pick two.obj --pixel 1 1 --limit 1", 2, "--drill"),
        ("pick two.obj --pixel 1 1 --drill --radius 2", 2, "--radius"),
        ("pick two.obj --pixel 1 1 --image two.obj", 2, ".png"),
        ("pick two.obj --pixel 1 1 --image nowhere/out.png", 2, "nowhere"),
        ("pick two.obj --pixel 1 1 --height 2", 2, "--orthographic"),
        ("pick two.obj --pixel 1 1 --orthographic --fov 30", 2, "--fov"),
        ("pick two.obj --pixel 1 1 --eye 0 0 1 --target 0 0 0 --direction 0 0 1", 2, "at most two"),
        ("compare two.obj --step 0", 2, "--step"),
        ("pick gone.obj --pixel 1 1", 1, "gone.obj: No such file"),
        ("pick . --pixel 1 1", 1, "directory"),
        ("compare points.obj", 1, "points.obj"),
        ("pick two.obj --pixel nan 1", 1, "finite"),
        ("pick two.obj --pixel 1 1 --drill --method id_buffer", 1, "'depth'"),
        ("pick two.obj --pixel 1 1 --size 0 5", 1, "size"),
        ("pick two.obj --pixel 1 1 --direction 0 1 0 --up 0 2 0", 1, "up"),
        ("pick two.obj --pixel 1 1 --eye 0 0 0", 1, "same point"),
        ("compare two.obj --size 100000 100000", 1, "limit"),
    ],
)
def test_errors_are_one_line(capsys, line, status, cause):
    assert main(line.split()) == status
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("raypick: error: ")
    assert cause in err


def test_a_missing_extra_is_named_before_the_work(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["compare", "gone.obj", "--plot", "out.png"]) == 1
    assert "raypick[plot]" in capsys.readouterr().err


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        assert spawn("info", stdout=pipe).stderr == ""


def test_help_and_version(run):
    assert run("--version") == f"raypick {rp.__version__}\n"
    for command in ("info", "pick", "compare", "bench"):
        assert command in run("--help")
        assert run(f"{command} --help").startswith(f"usage: raypick {command}")


def test_a_public_model(run, models, folder):
    (folder / "truck.glb").write_bytes((models / "formats/CesiumMilkTruck.glb").read_bytes())
    line = "pick truck.glb --pixel 512 384 --direction -1 0 0 --json"
    hit, truth = run(line), run(f"{line} --method reference")
    assert hit["hit"]
    assert (hit["name"], hit["triangle"]) == (truth["name"], truth["triangle"])


def test_each_of_several_pixels_is_picked(run):
    line = f"pick two.obj {ABOVE} --pixel 60 45 --pixel 0 0 --pixel 40 45"
    found = run(f"{line} --json")
    assert [(hit["pixel"], hit["triangle"]) for hit in found] == [([60, 45], 0), ([0, 0], -1), ([40, 45], 1)]
    drilled = run(f"{line} --drill --json")
    assert [(hit["pixel"][0], hit["t"]) for hit in drilled] == [
        (x, pytest.approx(t)) for x in (60, 40) for t in (4, 6)
    ]
    first, second, third = run(line).split("\n\n")
    assert first.startswith("pixel     60 45\nobject") and second == "pixel     0 0\nmiss"
    assert "pixel     40 45" in third and "triangle  1" in third


def test_a_view_along_y_needs_no_up(run, folder):
    (folder / "floor.obj").write_text("v -1 0 1\nv 1 0 1\nv 0 0 -1\nf 1 2 3\n")
    hit = run("pick floor.obj --size 101 101 --pixel 50 50 --direction 0 -1 0 --json")
    assert hit["front"] and hit["position"] == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(folder, capsys):
    (folder / "nan.obj").write_text(SQUARE.format(0) + "v nan 0 0\nf 1 2 5\n")
    assert main(f"pick nan.obj {ABOVE} --pixel 60 45".split()) == 0
    assert capsys.readouterr().err.startswith("raypick: warning: nan.obj has 1 triangle with")
