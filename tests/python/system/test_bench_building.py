"""`bench building` times what it says and notices wrong answers, on the clock of test_bench.py."""

# ruff: noqa: F401, F811  (the fixtures are imported)

import sys
import types

import pytest
from test_bench import charge, figures

import raypick as rp
from raypick import bench
from raypick.bench import common


def stand_in_for_trueform(spoil=lambda rows, distances: (rows, distances)):
    """No test depends on trueform. This has the calls that the benchmark makes, and raypick's answers."""

    def mesh(faces, points):
        cost = 20 if faces.itemsize == 8 else 30
        return types.SimpleNamespace(arrays=(points, faces), build_tree=lambda: common.time.sleep(cost))

    def ray_cast(ray, target):
        hits = rp.as_scene(rp.Mesh(*target.arrays)).cast(ray.origin, ray.direction, method="reference")
        return spoil(hits["triangle"], hits["t"])

    return types.SimpleNamespace(__version__="0", Mesh=mesh, Ray=types.SimpleNamespace, ray_cast=ray_cast)


@pytest.fixture
def costs(charge):
    charge(rp.Scene, "hit_map", lambda *_, method, **__: {"frmp": 7, "cpu_bvh": 2}.get(method, 1))
    charge(rp.Comparison, "summary", lambda _: 4)
    charge(rp.Scene, "set_transforms", lambda *_: 1)
    charge(rp.Scene, "pick", lambda scene, camera, xy, method: 3 * len(xy) if method == "frmp" else 1)
    charge(rp.Scene, "cast", lambda *_, **__: 3)
    charge(rp.Mesh, "__init__", lambda *_: 2)


def test_each_row_is_set_against_its_rival(figures, costs, monkeypatch):
    monkeypatch.setitem(sys.modules, "trueform", stand_in_for_trueform())
    found = figures("building", "--scale", 0.002)
    assert found["compare"]["ratio"] == pytest.approx(10 / (10 + 2 + 4))  # the truth and the summary count
    assert [row["ms"] for row in found["jumps"]] == pytest.approx([2, 2, 2])  # and so does the jump
    assert [row["ratio"] for row in found["jumps"]] == pytest.approx([4 / 2, 25 / 2, 193 / 2])
    assert found["build"]["ratio"] == pytest.approx(20 / (2 + 3))


def test_without_trueform_the_build_is_left_out(figures, costs, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "trueform", None)
    assert "build" not in figures("building", "--scale", 0.002)
    assert "trueform, which is not installed" in capsys.readouterr().out


@pytest.mark.parametrize("spoil", [lambda rows, t: (rows, 1.01 * t), lambda rows, t: (rows + (rows >= 0), t)])
def test_a_tree_with_other_answers_stops_the_benchmark(spoil, costs, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "trueform", stand_in_for_trueform(spoil))
    assert bench.main(["building", "--scale", "0.002"]) == 1
    assert "trueform and raypick disagree" in capsys.readouterr().err


def test_picks_that_differ_stop_the_benchmark(costs, monkeypatch, capsys):
    pick = rp.Scene.pick

    def frmp_misses(scene, camera, xy, method):
        return pick(scene, camera, xy - 1e4 * (method == "frmp"), method=method)

    monkeypatch.setattr(rp.Scene, "pick", frmp_misses)
    assert bench.main(["building", "--scale", "0.002"]) == 1
    assert "frmp and cpu_bvh disagree" in capsys.readouterr().err
