"""rp.compare: its measures, against geometry worked out here."""

import os
import pickle
import signal
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from helpers import Q, assert_same, cam, pixels_of, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes
from raypick._compare import errors, jobs, progress

METHODS = ("frmp", "id_buffer", "screen_space", "depth")
SLANTED = np.array([[-0.5, -0.5, -1], [1, -1, -2], [0, 2, -4]]), [0, 1, 2]


def test_the_perspective_case():
    result = rp.compare(scene_of(SLANTED), cam(), (50, 50))
    assert (result.methods, result.truth, result.reference.shape) == (METHODS, "cpu_bvh", ())
    assert result.depth_ratio == pytest.approx(4)
    # Weights (0.25, 0.25, 0.5) lead to (0.125, 0.625, -2.75); the ray meets (0, 0, -2).
    assert result.barycentric_error["screen_space"] == pytest.approx(0.25, abs=1e-5)
    assert result.position_error["screen_space"] == pytest.approx(np.linalg.norm([0.125, 0.625, 0.75]), 1e-5)
    for method in ("frmp", "id_buffer"):
        assert result.barycentric_error[method] < 1e-5
    assert np.isnan(result.barycentric_error["depth"])
    assert result.position_error["depth"] < 1e-5
    assert not any(result.disagreement.values())


@pytest.mark.parametrize("reach", [1, 3, 30], ids=["on screen", "partly off", "far off"])
@pytest.mark.parametrize("seed", range(4))
def test_screen_space_error_has_its_closed_form(seed, reach):
    rng, camera, tried = np.random.default_rng(seed), cam((64, 64)), 0
    while tried < 15:
        flat = np.round(rng.uniform(-reach, reach, (3, 2)) * 32 * 256) / (32 * 256)  # on a rasteriser's grid
        depths = 10 ** rng.uniform(-0.5, 1.5, 3)
        if abs(np.linalg.det(np.c_[flat, np.ones(3)])) < 0.1 * reach**2:
            continue
        corners = np.c_[flat, -np.ones(3)] * depths[:, None]
        result = rp.compare(scene_of((corners, [0, 1, 2])), camera, methods="screen_space")
        measured = result.barycentric_error["screen_space"]
        seen = ~np.isnan(measured)
        if seen.sum() < 20:
            continue
        tried += 1

        x, y = (result.xy[seen].T - 31.5) / 32
        on_screen = np.linalg.solve(np.c_[flat, np.ones(3)].T, [x, -y, np.ones_like(x)]).T
        in_object = on_screen / depths / (on_screen / depths).sum(axis=1, keepdims=True)
        gap = on_screen - in_object
        np.testing.assert_allclose(measured[seen], abs(gap[:, 1:]).max(axis=1), atol=2e-4)
        distance = np.linalg.norm(gap @ corners, axis=1)
        np.testing.assert_allclose(
            result.position_error["screen_space"][seen], distance, atol=2e-4 * 32 * reach
        )
        ratio = depths.max() / depths.min()
        np.testing.assert_allclose(result.depth_ratio[seen], ratio)
        assert measured[seen].max() <= errors.screen_space_bound(ratio) + 2e-4


def test_the_bound_is_reached():
    corners = [[-1, -1, -1], [1, -1, -1], [0, 9, -9]]
    result = rp.compare(scene_of((corners, [0, 1, 2])), cam(), methods="screen_space")
    assert result.summary()["screen_space"]["barycentric_max"] == pytest.approx(0.5, abs=1e-3)
    assert errors.screen_space_bound(9.0) == 0.5


def test_depth_ratio_follows_transforms_and_cameras():
    scene = scene_of(SLANTED, shift(z=-1), shift(x=40, z=-41, scale=10))
    result = rp.compare(scene, cam(), [(50, 50), (83, 50), (0, 0)], methods="frmp")
    assert result.reference["object"].tolist() == [0, 1, -1]
    np.testing.assert_allclose(result.depth_ratio, [5 / 2, 81 / 51, np.nan])

    behind = scene_of(([[-1, -1, -3], [1, -1, -3], [0, 1, 1]], [0, 1, 2]))
    assert rp.compare(behind, cam(), (50, 50)).depth_ratio == np.inf

    parallel = rp.Camera.orthographic((0, 0, 0), (0, 0, -1), height=4, size=(32, 32))
    result = rp.compare(scene_of(SLANTED), parallel)
    assert set(result.depth_ratio[result.reference["hit"]]) == {1}
    assert result.summary()["screen_space"]["barycentric_max"] < 1e-5


def test_pieces_give_the_methods_own_records():
    scene = random_scene(1, objects=3)
    camera = rp.Camera.fit(scene, size=(300, 260))  # two pieces
    result = rp.compare(scene, camera)
    assert result.reference["hit"][:192].any()
    assert result.reference["hit"][192:].any()
    np.testing.assert_array_equal(result.xy, pixels_of(camera))
    assert_same(result.reference, scene.hit_map(camera, method="cpu_bvh"))
    for method in METHODS:
        assert_same(result.hits[method], scene.hit_map(camera, method=method))


def test_the_measures_of_a_large_image_follow_from_its_records():
    scene = random_scene(1)
    camera = rp.Camera.fit(scene, (1, 2, -3), size=(500, 400))
    shifted = np.roll(scene.hit_map(camera), 3, axis=1)
    shifted["position"][0, 0] = shifted["position"][shifted["hit"]][0]  # a miss with a position
    result = rp.compare(scene, camera, methods=rp.IdBuffer(subpixel_bits=4), results={"shifted": shifted})
    truth, summary = result.reference, result.summary()
    for name, hits in result.hits.items():
        differs = (hits["object"] != truth["object"]) | (hits["triangle"] != truth["triangle"])
        np.testing.assert_array_equal(result.disagreement[name], differs)
        distances = np.linalg.norm(hits["position"] - truth["position"], axis=-1)
        np.testing.assert_allclose(result.position_error[name], distances, rtol=1e-14)
        gaps = np.maximum(abs(hits["u"] - truth["u"]), abs(hits["v"] - truth["v"]))
        np.testing.assert_array_equal(result.barycentric_error[name], np.where(differs, np.nan, gaps))
        offsets = np.linalg.norm(camera.project(hits["position"])[0] - result.xy, axis=-1)
        np.testing.assert_array_equal(result.pixel_error[name], offsets)
        figures = summary[name]
        assert (figures["pixel_median"], figures["pixel_max"]) == pytest.approx(
            (np.nanmedian(offsets), np.nanmax(offsets)), rel=1e-14
        )
        assert figures["hits"] == hits["hit"].sum()
        assert figures["extra"] == (hits["hit"] & ~truth["hit"]).sum() > 0


def test_a_large_comparison_needs_no_threads_and_leaves_none(monkeypatch):
    def figures():
        return repr(
            dict(rp.compare(scene, cam((400, 400)), methods="screen_space", progress=False).summary())
        )

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    scene = scene_of(SLANTED)
    monkeypatch.setattr(jobs, "get_threads", lambda: 3)
    with_threads = figures()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("raypick compare")]
    with monkeypatch.context() as patch:
        patch.setattr(errors, "position_error", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            figures()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert figures() == with_threads


def test_both_truths_give_the_same_records_and_are_recorded():
    scene = random_scene(2)
    camera = rp.Camera.fit(scene, size=(40, 30))
    fast, slow = (rp.compare(scene, camera, methods="frmp", truth=name) for name in ("cpu_bvh", "reference"))
    assert fast.reference["hit"].sum() > 50
    assert_same(fast.reference, slow.reference)
    assert "truth from cpu_bvh" in repr(fast.summary())
    assert "truth from reference" in repr(slow.summary())
    assert fast.renderer == scene.context.info["renderer"]
    for method in ("cpu_bvh", "auto"):
        result = rp.compare(scene, camera, methods=[method])
        assert (result.truth, result.renderer) == ("reference", None)


def test_fractional_pixels():
    # The square spans 4 pixels, and v grows by 1/4 for each pixel up.
    scene, camera, xy = scene_of(Q, shift(z=-1)), cam((4, 4)), [(3, 1.6), (3, 2), (2.5, 2.5)]
    result = rp.compare(scene, camera, xy[:2])
    np.testing.assert_allclose(result.barycentric_error["id_buffer"], [0.1, 0], atol=1e-6)
    np.testing.assert_allclose(result.position_error["depth"], [0.2, 0], atol=1e-6)
    np.testing.assert_allclose(result.position_error["frmp"], 0, atol=1e-6)
    assert "1 of the pixels are fractional" in repr(result.summary())
    assert "fractional" not in repr(rp.compare(scene, camera, xy, methods="frmp").summary())

    snapped = rp.compare(scene, camera, [*xy, (np.nextafter(0.5, 0), -0.5), (3.5, 0)], snap=True)
    assert snapped.xy.tolist() == [[3, 2], [3, 2], [3, 3], [0, 0], [4, 0]]
    np.testing.assert_allclose(snapped.position_error["id_buffer"], [0, 0, 0, 0, np.nan], atol=1e-6)
    assert "fractional" not in repr(snapped.summary())


def test_each_kind_of_disagreement():
    """The shift to the pixel centre crosses an edge on purpose. World (x, y) is pixel (x, -y)."""
    camera = rp.Camera.orthographic((7.5, -3.5, 1), (7.5, -3.5, 0), height=8, size=(16, 8))
    scene = scene_of(Q, shift(2 + 3 / 16, -2), shift(4 + 3 / 16, -2))  # x from 1.19 to 3.19, and on to 5.19
    xy = [(1.3, 2.3), (5.3, 1.7), (5.4, 1.7), (3.3, 2.1), (2.4, 2), (2.45, 2), (2.3, 2), (2, 2), (9, 2)]
    result = rp.compare(scene, camera, xy, methods=["id_buffer", "depth", "frmp"])
    summary = result.summary()
    kinds = "missed", "extra", "wrong_object", "wrong_triangle", "disagreements", "hits"
    assert [summary["id_buffer"][kind] for kind in kinds] == [1, 2, 1, 3, 7, 7]
    assert [summary["depth"][kind] for kind in kinds] == [1, 2, 1, 0, 4, 7]
    assert [summary["frmp"][kind] for kind in kinds] == [0, 0, 0, 0, 0, 6]
    assert result.disagreement["id_buffer"].tolist() == [True] * 7 + [False] * 2
    assert np.flatnonzero(~np.isnan(result.barycentric_error["id_buffer"])).tolist() == [7]
    distances = [np.nan, np.nan, np.nan, np.hypot(0.3, 0.1), 0.4, 0.45, 0.3, 0, np.nan]
    np.testing.assert_allclose(result.position_error["id_buffer"], distances, atol=1e-5)
    figures = [summary["id_buffer"][f"position_{name}"] for name in ("median", "p99", "max")]
    np.testing.assert_allclose(figures, [np.hypot(0.3, 0.1), 0.448, 0.45], atol=1e-5)


def test_faces_reach_every_method():
    result = rp.compare(scene_of(scenes.cube(), shift(z=-3)), cam(), (52, 51), faces="back")
    for hit in (result.reference, *result.hits.values()):
        assert hit["position"][2] == pytest.approx(-4, abs=1e-4)


def test_a_result_outlives_its_scene_and_pickles():
    with scene_of(SLANTED) as scene:
        result = rp.compare(scene, cam((16, 16)))
    copy = pickle.loads(pickle.dumps(result))
    assert_same(copy.hits["frmp"], result.hits["frmp"])
    assert repr(pickle.loads(pickle.dumps(copy.summary()))) == repr(result.summary())
    assert len(result.to_dataframe()) == 4 * 256


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"methods": ["frmp", "magic"]}, ValueError, "'id_buffer'.*not 'magic'"),
        ({"methods": []}, ValueError, "at least one"),
        ({"methods": None}, TypeError, "methods"),
        ({"truth": "frmp"}, ValueError, "truth must be one of 'cpu_bvh', 'reference'"),
        ({"faces": "top", "xy": []}, ValueError, "faces"),
        ({"xy": [1, 2, 3]}, ValueError, "xy"),
        ({"xy": np.r_[np.zeros((70_000, 2)), [[np.nan, 0]]]}, ValueError, "xy.*row 70000"),
        ({"scene": "model.obj"}, TypeError, "scene"),
        ({"camera": None}, TypeError, "camera"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        rp.compare(**{"scene": scene_of(Q), "camera": cam(), **arguments})


def test_memory_follows_the_answer():
    scene = scenes.crowd(rp.Mesh(*scenes.cube()), 512)
    camera = rp.Camera.fit(scene)
    tracemalloc.start()
    try:
        result = rp.compare(scene, camera, methods="id_buffer", progress=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    answer = result.reference.size * (2 * 80 + 16 + 3 * 8 + 1)
    assert answer <= peak < 1.2 * answer


def test_a_bar_shows_only_on_long_runs(capsys, monkeypatch):
    def printed(**options):
        rp.compare(scene_of(SLANTED), cam((8, 8)), **options)
        return capsys.readouterr().err

    monkeypatch.setattr(progress, "PATIENCE", 1e6)
    assert printed() == ""
    assert "/320" in printed(progress=True)  # 64 pixels, by four methods and the truth
    monkeypatch.setattr(progress, "PATIENCE", 0)
    assert "compare" in printed()
    assert printed(progress=False) == ""
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    assert printed() == ""


def test_ctrl_c_stops_it_and_leaves_the_scene_usable():
    scene = scenes.crowd(rp.Mesh(*scenes.torus()), 1000)
    camera = rp.Camera.fit(scene)
    before = scene.pick(camera, pixels_of(camera, 100))
    previous = signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            rp.compare(scene, camera, truth="reference", progress=True)  # 6e11 triangle tests
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        signal.signal(signal.SIGINT, interrupt)
    assert_same(scene.pick(camera, pixels_of(camera, 100)), before)
