"""`raypick compare` over several models, views and pixels, and methods with options on the command line."""

import csv
import importlib.resources
import json
import math
from pathlib import Path

import numpy as np
import pytest

import raypick as rp
from raypick._cli import main, pixel_file

pytestmark = pytest.mark.light

SQUARE = "v -{0} -{0} 0\nv {0} -{0} 0\nv {0} {0} 0\nv -{0} {0} 0\nf 1 2 3\nf 1 3 4\n"
FORMULA = '=HYPERLINK("a,b").obj'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.obj").write_text(SQUARE.format(1))
    Path(FORMULA).write_text(SQUARE.format(1000))
    Path("pixels.csv").write_text("x,y\n20.5,13\n22,18\n-5,0\n")


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return json.loads(out) if "--json" in line else out

    return run


def test_a_study_is_one_table_with_a_row_for_each_model_view_and_method(run):
    methods = "--methods frmp id_buffer:barycentric_bits=8,name=@eight depth"
    line = f"compare small.obj {FORMULA} --size 40 30 --view 0 0 -2 --view 0.6 0 -0.8 {methods}"
    printed = run(f"{line} --output out.csv")
    with open("out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["model"], row["view"], row["method"]) for row in rows] == [
        (model, view, method)
        for model in ("small.obj", "'" + FORMULA)
        for view in "01"
        for method in ("frmp", "'@eight", "depth")
    ]
    assert [float(rows[3][f"direction_{axis}"]) for axis in "xyz"] == pytest.approx([0.6, 0, -0.8])
    assert rows[2]["barycentric_max"] == "" and float(rows[6]["diagonal"]) == pytest.approx(
        2000 * math.sqrt(2)
    )
    assert 1e-3 < float(rows[4]["barycentric_max"]) < 1.01 / 510 and float(rows[3]["barycentric_max"]) < 1e-6
    assert "all 4 views together" in printed and f"{FORMULA}, view 1" in printed

    report = run(f"{line} --json --output out.json")
    assert report == json.loads(Path("out.json").read_text())
    assert [each["model"] for each in report["runs"]] == ["small.obj"] * 2 + [FORMULA] * 2
    assert report["runs"][1]["methods"]["@eight"]["pixel_max"] == float(rows[4]["pixel_max"])
    overall, parts = report["overall"]["@eight"], [each["methods"]["@eight"] for each in report["runs"]]
    assert overall["hits"] == sum(part["hits"] for part in parts) > 400
    # Both squares look alike, so in fractions of their diagonals they have the same errors.
    assert overall["position_max"] == pytest.approx(
        max(part["position_max"] for part in parts[:2]) / math.sqrt(8), rel=1e-3
    )


def test_views_are_spread_over_the_sphere(run):
    report = run("compare small.obj --size 4 3 --views 30 --methods auto --json")
    directions = np.array([each["direction"] for each in report["runs"]])
    cosines = directions @ directions.T - 2 * np.eye(30)
    assert np.linalg.norm(directions.mean(axis=0)) < 0.02 and cosines.max() < math.cos(math.radians(25))


def test_a_file_of_pixels(run):
    line = "compare small.obj --size 40 30 --pixels pixels.csv --methods id_buffer --json"
    report = run(line)
    assert (report["pixels"], report["hits"]) == (3, 2)
    assert report["methods"]["id_buffer"]["pixel_max"] == pytest.approx(0.5, abs=0.01)
    assert run(f"{line} --snap")["methods"]["id_buffer"]["pixel_max"] < 0.01


def test_planes_as_percentages(run):
    line = "pick small.obj --pixel 512 384 --eye 0 0 8 --json"
    found = [
        run(f"{line} {planes}")["hit"] for planes in ("--near 99%", "--near 101%", "--far 99%", "--far 8.1")
    ]
    assert found == [True, False, False, True]


def test_options_and_a_file_of_glsl(run):
    source = (importlib.resources.files("raypick") / "moller_trumbore.glsl").read_text()
    Path("mine.glsl").write_text(source.replace("u = x / w", "u = 7.0"))
    assert run("pick small.obj --pixel 512 384 --method frmp:intersect=mine.glsl,space=view --json")["u"] == 7


@pytest.mark.parametrize(
    "method",
    [
        rp.Frmp("moller_trumbore", space="view"),
        rp.IdBuffer(perspective=False, subpixel_bits=4),
        rp.DepthBuffer(depth_format="unorm16"),
    ],
    ids=lambda method: method.name,
)
def test_a_printed_name_can_be_given_back(method, capsys):
    assert main(["compare", "small.obj", "--size", "4", "3", "--json", "--methods", method.name]) == 0
    assert list(json.loads(capsys.readouterr().out)["methods"]) == [method.name]


@pytest.mark.parametrize(
    "data",
    [
        b"1 2.5\n\n  3e1   -4\n",
        b"# x y\r\n1\t2.5\r\n30\t-4",
        "label;Y;X\na;2.5;1\n;;\nb;-4;30\n".encode("utf-16"),
        b'\xef\xbb\xbf,"x","y",note\n0,1,2.5,"a, b"\n1, 30, -4,\n',
    ],
)
def test_pixels_as_people_save_them(data):
    Path("p.txt").write_bytes(data)
    assert pixel_file.read(Path("p.txt")).tolist() == [[1, 2.5], [30, -4]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no pixels"),
        (b"1 2\n1 2 3\n", "line 2: it has 3 values"),
        (b"1,5;2\n", "line 1: '1,5'"),
        (b"1,5 2,5\n", "line 1"),
        (b"x,y\n#N/A,2\n", "line 2: '#N/A'"),
        (b"x,y\n1\n", "line 2"),
        (b"nan 1\n", "finite"),
        (b"1e999 1\n", "finite"),
        (b"\x93NUMPY\x01\x00v\x00", "binary"),
    ],
)
def test_a_bad_file_of_pixels(data, cause):
    Path("p.txt").write_bytes(data)
    with pytest.raises(ValueError, match=f"^p.txt: .*{cause}"):
        pixel_file.read(Path("p.txt"))


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("gone.obj", 1, "gone.obj"),
        ("--pixels gone.csv", 1, "gone.csv"),
        ("--pixels pixels.csv --step 2", 2, "not both"),
        ("--pixels pixels.csv --output ./pixels.csv", 2, "overwrite"),
        ("--output small.obj", 2, ".csv or .json"),
        ("--views 0", 2, "--views"),
        ("--views 2 --direction 0 0 1", 2, "only one"),
        ("--views 2 --eye 0 0 1 --target 0 0 0", 2, "no direction"),
        ("--views 2 --plot out.png", 2, "one view"),
        ("--near one%", 2, "percentage"),
        ("--methods gl_bvh:space=view", 2, "no options"),
        ("--methods depth:barycentric_bits=8", 2, "depth_format="),
        ("--methods depth:subpixel_bits=many", 2, "whole number"),
        ("--methods depth:depth_format=unorm8", 2, "'unorm16'"),
        ("--methods frmp:space=view,space=object", 2, "twice"),
        ("--methods frmp:intersect=gone.glsl", 2, "gone.glsl"),
        ("--methods frmp:intersect=small.obj", 1, "does not compile"),
    ],
)
def test_errors_are_one_line_and_come_before_any_output(capsys, flags, status, cause):
    assert main(f"compare small.obj {flags}".split()) == status
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1) and cause in err
    assert Path("pixels.csv").read_text().startswith("x,y")
