"""The benchmarks time what they say, get their ratios right, and notice wrong answers.

They run on a clock that only the calls under test advance, by known amounts. So nothing here depends on how
long anything really takes.
"""

import json
import types

import numpy as np
import pytest

import raypick as rp
from raypick import bench
from raypick.bench import common, peers, rays


@pytest.fixture
def charge(monkeypatch):
    """charge(owner, name, cost) makes each call of that function take cost(*arguments) milliseconds."""
    spent = []
    clock = types.SimpleNamespace(perf_counter=lambda: sum(spent) / 1e3, sleep=spent.append)
    monkeypatch.setattr(common, "time", clock)

    def charge(owner, name, cost):
        function = getattr(owner, name)

        def charged(*arguments, **options):
            spent.append(cost(*arguments, **options))
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, charged)

    return charge


@pytest.fixture
def figures(tmp_path, charge, monkeypatch):
    monkeypatch.setattr(rays, "_SINGLE_RAYS", 20)

    def run(*arguments):
        assert bench.main([*map(str, arguments), "--json", str(tmp_path / "out.json")]) == 0
        return json.loads((tmp_path / "out.json").read_text())

    return run


def test_rivals_take_turns_and_get_their_medians_without_the_warm_up(charge):
    calls, costs = [], iter([900, 900, 1, 50, 700, 40, 2, 60])
    rivals = types.SimpleNamespace(a=lambda: calls.append("a"), b=lambda: calls.append("b"))
    for name in "ab":
        charge(rivals, name, lambda: next(costs))
    assert common.alternate(vars(rivals), 3) == pytest.approx({"a": 0.002, "b": 0.050})
    assert calls == list("abababab")


PICK_COSTS = {
    ("reference", "view"): 90,
    ("id_buffer", "view"): 40,
    ("frmp", "view"): 8,
    ("id_buffer", "pixel"): 1,
    ("frmp", "pixel"): 3,
}


def pick_cost(scene, camera, xy, method="frmp", cull="pixel"):
    return PICK_COSTS.get((method, cull), 1000)


@pytest.mark.parametrize("real", [False, True])
def test_the_papers_table(figures, charge, real, request, capsys):
    charge(rp.Scene, "pick", pick_cost)
    charge(rp.Scene, "set_transforms", lambda *_: 2)
    models = ["--models", request.getfixturevalue("models")] if real else []
    found = figures("paper", "--frames", 1, "--scale", 0.01, *models)
    sizes = [(scene["objects"], scene["triangles"]) for scene in found["scenes"]]
    assert sizes == [(1, 3290), (1, 43357), (20, 6320), (100, 800)]
    assert [scene["mesh"] != "generated" for scene in found["scenes"]] == [real, real, real, False]
    for scene, move in zip(found["scenes"], [0, 0, 2, 2], strict=True):  # turning the objects is timed too
        times = {(row["method"], row["cull"]): row["mean_ms"] - move for row in scene["rows"]}
        assert times == pytest.approx(PICK_COSTS)
        assert scene["id_buffer_over_frmp"]["view"] == pytest.approx((40 + move) / (8 + move))
        assert scene["id_buffer_over_frmp"]["pixel"] == pytest.approx((1 + move) / (3 + move))
        assert scene["reference_over_frmp"]["pixel"] == pytest.approx((90 + move) / (3 + move))
        assert all(row["agree"] == row["picks"] > 0 for row in scene["rows"])
    printed = capsys.readouterr().out
    assert found["machine"]["renderer"] in printed
    assert "id_buffer / frmp: 5.0 (view), 0.3 (pixel); the paper has 14.7" in printed


def test_the_papers_table_counts_wrong_picks(figures, charge, monkeypatch):
    pick = rp.Scene.pick

    def frmp_misses(scene, camera, xy, method, **options):
        return pick(scene, camera, (-5, -5) if method == "frmp" else xy, method=method, **options)

    monkeypatch.setattr(rp.Scene, "pick", frmp_misses)
    charge(rp.Scene, "pick", pick_cost)
    for scene in figures("paper", "--frames", 1, "--scale", 0.001)["scenes"]:
        assert all(row["agree"] == row["picks"] * (row["method"] != "frmp") for row in scene["rows"])


def test_rays_are_compared_with_the_fastest_peer(figures, charge, capsys):
    charge(rp.Scene, "cast", lambda *_, method: {"cpu_bvh": 2, "gl_bvh": 50}[method])
    charge(rp.Scene, "pick", lambda *_: 4)
    for peer, cost in (peers.Embreex, 10), (peers.Open3D, 6), (peers.Trimesh, 30):
        charge(peer, "cast", lambda *_, cost=cost: cost)
    charge(peers.Open3D, "__init__", lambda *_: 100)
    charge(peers.Embreex, "__init__", lambda *_: 70)
    found = figures("rays", "--scale", 0.01)
    pieces = 16 * rp.get_threads()
    times = {"raypick": 2, "embreex": 10, "+ threads": 10 * pieces, "Open3D": 6, "trimesh": 30}
    assert found["torus"][0]["ms"] == pytest.approx(times)
    casting = [6 / 2, 6 / 2, 10 / 50, 6 / 2]
    assert [row["ratio"] for row in found["bunny (generated)"]] == pytest.approx(casting)
    # Where the scene changes, a peer's time includes its build.
    assert [row["ratio"] for row in found["torus"] + found["tori"]] == pytest.approx(casting + [80 / 4] * 3)
    assert capsys.readouterr().out.count("(slower)") == 2


@pytest.mark.parametrize("peer", [peers.Embreex, peers.Open3D, peers.Trimesh])
def test_a_peer_with_other_answers_stops_the_benchmark(peer, charge, monkeypatch, capsys):
    distances = peer.distances
    monkeypatch.setattr(peer, "distances", lambda *arguments: distances(*arguments) * np.float32(1.01))
    assert bench.main(["rays", "--scale", "0.01"]) == 1
    assert f"{peer.__name__} and raypick disagree".lower() in capsys.readouterr().err.lower()


def test_scaling(figures, charge):
    def cost(scene, camera, xy, cull="pixel"):
        return (7 if cull == "view" else 1) + scene.mesh(0).triangle_count // 1000

    charge(rp.Scene, "pick", cost)
    found = figures("scaling", "--scale", 0.005)
    assert found["move 10,000 tori and pick"] == pytest.approx({"view_ms": 7, "pixel_ms": 1, "ratio": 7})
    batching = {"calls_ms": 50 * 7, "one_call_ms": 7, "ratio": 50}
    assert found["10,000 pixels on the teapot (generated)"] == pytest.approx(batching)
    growth = {"small_ms": 1, "large_ms": 6, "ratio": 6}
    assert found["a pick in 100,000 and in a million triangles"] == pytest.approx(growth)
    # Vertices and indices alone are 24 bytes for each triangle, and a leaf's share is 40.
    assert 64 < found["ten million triangles and rays"]["at_peak"] < 1000


def test_a_folder_without_the_models_is_named(tmp_path, capsys):
    assert bench.main(["paper", "--models", str(tmp_path)]) == 1
    assert "no elk.off" in capsys.readouterr().err
