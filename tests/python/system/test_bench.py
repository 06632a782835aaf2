"""The benchmarks time what they say, get their ratios right, and notice wrong answers.

They run on a clock that only the calls under test advance, by known amounts. So nothing here depends on how
long anything really takes.
"""

import json
import types

import numpy as np
import pytest
import scipy.spatial

import raypick as rp
from raypick import bench
from raypick._subset import Queryable
from raypick.bench import accuracy, common, distance, distance_peers, peers, pictures, rays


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
    charge(rp.Scene, "cast", lambda *_, method, fields=None: 50 if method == "gl_bvh" else 2 if fields else 3)
    charge(rp.Scene, "pick", lambda *_, method="frmp": 4 if method == "frmp" else 40)
    for peer, cost in (peers.Embreex, 10), (peers.Open3D, 6), (peers.Trimesh, 30):
        charge(peer, "cast", lambda *_, cost=cost: cost)
    charge(peers.Open3D, "__init__", lambda *_: 100)
    charge(peers.Embreex, "__init__", lambda *_: 70)
    charge(peers.Mitsuba, "_intersect", lambda *_: 5)
    charge(rp.Scene, "hit_map", lambda *_, **__: 4)
    found = figures("rays", "--scale", 0.01)
    assert [row["ratio"] for row in found["images"]] == pytest.approx([5 / 4] * 3)
    pieces = 16 * rp.get_threads()
    times = {"raypick": 2, "Mitsuba": 5, "embreex": 10, "+ threads": 10 * pieces, "Open3D": 6, "trimesh": 30}
    assert found["torus"][0]["ms"] == pytest.approx(times)
    casting = [5 / 2, 5 / 3, 5 / 2, 5 / 3, 10 / 50, 6 / 3]
    assert [row["ratio"] for row in found["bunny (generated)"]] == pytest.approx(casting)
    # Where the scene changes, a peer's time includes its build.
    assert [row["ratio"] for row in found["torus"]] == pytest.approx([*casting, 80 / 40, 80 / 4, 80 / 4])
    assert capsys.readouterr().out.count("(slower)") == 2


def wrap_jobs(monkeypatch, name, change):
    """Passes each of a distance peer's jobs through `change`."""
    build = distance_peers.PEERS[name]

    def changed(*arrays):
        return {query: lambda at, job=job: change(job(at)) for query, job in build(*arrays).items()}

    monkeypatch.setitem(distance_peers.PEERS, name, changed)


def test_distances_are_compared_with_the_fastest_peer_that_has_the_query(figures, charge, monkeypatch):
    monkeypatch.setattr(distance, "_ROUNDS", 1)
    for query, cost in ("closest", 2), ("signed_distance", 4), ("winding_number", 50):
        charge(rp.Scene, query, lambda *_, cost=cost, **__: cost)
    for name, cost in {"Open3D": 30, "libigl": 40, "fcpw": 10, "Warp": 20}.items():
        wrap_jobs(
            monkeypatch,
            name,
            lambda job, c=cost: job._replace(run=lambda: (common.time.sleep(c), job.run())[1]),
        )
    tree = scipy.spatial.cKDTree

    def charged_tree(cloud, **options):
        def query(*arguments, **keywords):
            common.time.sleep(9 - len(options))
            return tree(cloud, **options).query(*arguments, **keywords)

        return types.SimpleNamespace(query=query)

    monkeypatch.setattr(scipy.spatial, "cKDTree", charged_tree)
    found = figures("distance", "--scale", 0.005)
    assert [row["ratio"] for row in found["clouds"]] == pytest.approx([7 / 2, 7 / 2])
    assert list(found["side"].values()) == pytest.approx([4 / 2, 4 / 2])
    rows = found["rows"]
    assert [row["ratio"] for row in rows] == pytest.approx([10 / 2, 10 / 2, 40 / 50, 20 / 4, 40 / 50])
    assert rows[0]["checks"]["libigl"]["largest_difference"] < 1e-14


@pytest.mark.parametrize(("name", "spoil"), [("Open3D", lambda d: 1.01 * d), ("Warp", abs)])
def test_a_peer_with_other_distances_or_signs_stops_the_benchmark(name, spoil, charge, monkeypatch, capsys):
    monkeypatch.setattr(common, "race", lambda *_: {})
    monkeypatch.setattr(distance, "_side_cost", lambda *_: {})
    wrap_jobs(monkeypatch, name, lambda job: job._replace(numbers=lambda found: spoil(job.numbers(found))))
    assert bench.main(["distance", "--scale", "0.005"]) == 1
    assert f"{name} and raypick disagree" in capsys.readouterr().err


def test_a_tree_with_other_distances_stops_the_benchmark(monkeypatch):
    tree, cloud = scipy.spatial.cKDTree, np.random.default_rng(0).random((100, 3))
    monkeypatch.setattr(scipy.spatial, "cKDTree", lambda points, **options: tree(points[1:], **options))
    with pytest.raises(ValueError, match="scipy and raypick disagree"):
        distance._cloud_row("closest", cloud, cloud)


def test_each_cliff_is_set_against_its_twin(figures, charge):
    charge(rp.Scene, "cast", lambda *_, leave=False, t_min=0, **__: 8 if leave else 4 if t_min else 2)
    charge(rp, "load", lambda path: {"mixed": 2, "instances": 5, "concave": 4}.get(path.stem, 1))
    charge(rp.Scene, "add_instances", lambda *_: 1)
    found = figures("cliffs", "--scale", 0.004)
    assert [row["ratio"] for row in found["cases"].values()] == pytest.approx([2 / 4, 2 / 8, 1, 1, 1, 1])
    assert [row["ratio"] for row in found["files"].values()] == pytest.approx([1 / 2, 1 / 5, 1 / 4])


def test_accuracy_counts_what_a_tool_gets_wrong(figures, monkeypatch):
    def sloppy(*arguments):
        rays, points = accuracy.TOOLS["raypick"](*arguments)
        kept = (rays % 100 != 99) & (points[:, 2] > -99.5)
        return rays[kept], points[kept] + (0, 0.5, 0)

    monkeypatch.setitem(accuracy.TOOLS, "sloppy", sloppy)
    found = figures("accuracy")
    assert found["rays"] == 4000
    assert found["tools"]["raypick"] == {"lost": 0, "map_error": pytest.approx(0, abs=1e-9), "layers": 150}
    assert found["tools"]["sloppy"] == {"lost": 40, "map_error": pytest.approx(0.5), "layers": 100}
    assert all(tool["layers"] > 1 and tool["lost"] < 4000 for tool in found["tools"].values())


@pytest.mark.parametrize("peer", [peers.Mitsuba, peers.Embreex, peers.Open3D, peers.Trimesh])
def test_a_peer_with_other_answers_stops_the_benchmark(peer, charge, monkeypatch, capsys):
    distances = peer.distances
    monkeypatch.setattr(peer, "distances", lambda *arguments: distances(*arguments) * np.float32(1.01))
    assert bench.main(["rays", "--scale", "0.01"]) == 1
    assert f"{peer.__name__} and raypick disagree".lower() in capsys.readouterr().err.lower()


def test_scaling(figures, charge):
    def cost(scene, camera, xy, cull="pixel", method="frmp"):
        return (7 if cull == "view" else 1 if method == "frmp" else 2) + scene.mesh(0).triangle_count // 1000

    charge(rp.Scene, "pick", cost)
    charge(rp.Scene, "hit_map", lambda *_, method: 20 if method == "frmp" else 5)
    charge(rp.Scene, "interpolate", lambda scene, hits, name: len(name))
    found = figures("scaling", "--scale", 0.005)
    assert [found["a frame of data"][f"hit_map_over_{name}"] for name in ("uv", "color")] == pytest.approx(
        [2.5, 1]
    )
    assert found["a frame of the bunny (generated)"] == pytest.approx(
        {"frmp_ms": 20, "id_buffer_ms": 5, "ratio": 0.25}
    )
    assert found["a frame of 4,096 tori"]["ratio"] == pytest.approx(0.25)
    tests = found["the same with the tori tangled"]
    assert tests["ratio"] == tests["no_layers"] / tests["two_layers"] > 1
    assert found["move 10,000 tori and pick"] == pytest.approx(
        {"view_ms": 7, "pixel_ms": 1, "cpu_bvh_ms": 2, "view_over_pixel": 7, "pixel_over_cpu_bvh": 0.5}
    )
    batching = {"calls_ms": 50 * 7, "one_call_ms": 7, "ratio": 50}
    assert found["10,000 pixels on the teapot (generated)"] == pytest.approx(batching)
    growth = {"small_ms": 1, "large_ms": 6, "ratio": 6}
    assert found["a pick in 100,000 and in a million triangles"] == pytest.approx(growth)
    # Vertices and indices alone are 24 bytes for each triangle, and a leaf's share is 40.
    assert 64 < found["ten million triangles and rays"]["at_peak"] < 1000


def test_a_folder_without_the_models_is_named(tmp_path, capsys):
    assert bench.main(["paper", "--models", str(tmp_path)]) == 1
    assert "no elk.off" in capsys.readouterr().err


def test_pictures(figures, charge, monkeypatch):
    charge(rp.Scene, "hit_map", lambda *_, **__: 4)
    charge(rp.Scene, "render", lambda *_, **__: 6)
    charge(rp.Scene, "snap", lambda *_, **__: 2000)
    found = figures("pictures", "--scale", "0.002")
    assert [row["ratio"] for row in found["render"]] == pytest.approx([1.5] * 4)
    assert found["snap"]["first_seconds"] == pytest.approx(2) and len(found["viewer"]) == 3
    assert all(len(row["by_use"]) == 4 and min(row["seconds"]) > 0 for row in found["viewer"])
    monkeypatch.setattr(rp.Scene, "snap", lambda *_, **__: {"index": -1})
    with pytest.raises(ValueError, match="different points"):
        pictures._snap(10)


def test_subsets_are_made_anew_for_each_call(figures, charge):
    costs = {"cast": 1, "pick": 1, "signed_distance": 1, "interpolate": 1, "without": 0.5, "only": 0.25}
    for name, cost in costs.items():
        charge(Queryable, name, lambda *_, cost=cost, **__: cost)
    found = figures("subsets", "--scale", 0.001)
    assert found["queries"]["cast one ray"] == pytest.approx({"scene": 1000, "without": 1500, "only": 1250})
    assert set(found["interpolate"]) == {"few", "many"}


def test_photographs_are_held_against_casts_and_checked(figures, charge, monkeypatch, capsys):
    for name, cost in {"cast": 4, "hit_map": 6, "texel_hits": 3, "sample": 1}.items():
        charge(Queryable, name, lambda *_, cost=cost, **__: cost)
    found = figures("photographs", "--scale", 0.001)
    assert [row["ratio"] for row in found["lenses"]] == pytest.approx([1.5] * 10)
    assert [row["ratio"] for row in found["texels"]] == pytest.approx([0.75] * 4)
    assert found["samples"][0]["ms"]["raypick"] == pytest.approx(1)

    hit_map = Queryable.hit_map
    monkeypatch.setattr(Queryable, "hit_map", lambda *given, **options: hit_map(*given, **options)[::-1])
    assert bench.main(["photographs", "--scale", "0.001"]) == 1
    assert "hit_map and cast disagree" in capsys.readouterr().err
