"""Scenes, meshes and contexts under several threads at once."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import CPU, DOWN, PICKING, Q, assert_same, random_rays, scene_of, shift
from isolation import isolated
from wall import assert_sees_wall, wall

import raypick as rp


def together(*jobs):
    """Runs each job on a thread of its own, and raises what any of them raised."""
    start = threading.Barrier(len(jobs))
    with ThreadPoolExecutor(len(jobs)) as pool:
        return [future.result() for future in [pool.submit(lambda j=j: (start.wait(), j())[1]) for j in jobs]]


@isolated
def test_a_scene_is_made_used_and_dropped_on_different_threads():
    for context in (None, *together(rp.Context)):
        scenes = together(lambda context=context: wall(context=context))
        for method in PICKING:
            together(lambda method=method, scenes=scenes: assert_sees_wall(scenes[0], [method]))
        together(scenes.clear)
    assert_sees_wall(wall())


@isolated
def test_threads_that_share_a_scene_a_context_or_nothing_get_their_own_answers():
    def job(scene, distance):
        return lambda: [assert_sees_wall(scene, distance=distance) for _ in range(5)]

    one = wall(2)  # the shared context is not open yet, so they race for that too
    together(job(one, 2), job(one, 2), job(wall(3), 3), job(wall(4, rp.Context()), 4))


@isolated
def test_threads_that_race_to_build_one_meshs_tree_get_the_same_bits():
    rays, mesh = random_rays(1, 5000, reach=1), rp.Mesh(*rp.scenes.torus(40_000))
    scenes = [rp.Scene() for _ in range(4)]
    for scene in scenes:
        scene.add(mesh)
    found = together(*(lambda scene=scene: scene.cast(*rays) for scene in scenes))
    assert_same(found[0][:50], scenes[0].cast(rays[0][:50], rays[1][:50], method="reference"))
    for hits in found[1:]:
        assert_same(hits, found[0])


@isolated
def test_a_query_sees_each_edit_whole_or_not_at_all():
    """Two objects move together and bend together, so all rays of a call share one of four depths."""
    scene = scene_of(Q, shift(x=-1, z=-2), shift(x=1, z=-2))
    camera = rp.Camera.orthographic((0, 0, 0), DOWN, height=1, size=(12, 4))
    done, seen = threading.Event(), set()

    def edit(change):
        while not done.is_set():
            change(1)
            change(0)

    def query():
        try:
            rounds = 0
            while rounds < 10 or len(seen) < 4:
                rounds += 1
                for method in PICKING:
                    depths = np.unique(scene.hit_map(camera, method=method)["t"].round(3))
                    assert len(depths) == 1, (method, depths)
                    seen.add(depths[0])
        finally:
            done.set()

    together(
        lambda: edit(lambda on: scene.mesh(0).set_vertices(Q[0] - [0, 0, on])),
        lambda: edit(lambda on: scene.set_transforms([0, 1], [shift(x, 0, -2 - 2 * on) for x in (-1, 1)])),
        query,
        query,
    )
    assert seen == {2, 3, 4, 5}


@isolated
def test_a_large_batch_in_any_layout_sees_one_state():
    scene, done = scene_of(Q), threading.Event()
    origins = np.asfortranarray(np.tile([0.3, 0.1, 9], (900_000, 1)))
    unaligned = np.frombuffer(b"." + origins.tobytes(), offset=1).reshape(-1, 3)

    def move():
        for step in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
            scene.set_transforms(0, shift(z=-step))

    def query():
        try:
            for layout in (origins, unaligned, origins.astype(">f4")):
                for hits in (scene.cast(layout, DOWN), scene.cast_all(layout, DOWN)):
                    yield np.unique(hits["t"]).item()
        finally:
            done.set()

    assert len(set(together(move, lambda: list(query()))[1])) > 1


@isolated
def test_threads_that_add_and_remove_get_ids_of_their_own():
    scene = wall()

    def churn():
        ids = [scene.add(scene.mesh(0), shift(z=-9), name=str(threading.get_ident())) for _ in range(100)]
        assert {scene.name(id) for id in ids} == {str(threading.get_ident())}
        scene.remove(ids[::2])
        return ids[1::2]

    kept = together(churn, churn, churn, lambda: assert_sees_wall(scene) or [0])
    assert scene.objects.tolist() == sorted(id for ids in kept for id in ids)
    assert len(scene.objects) == 151


@isolated
def test_closing_under_running_queries_gives_right_answers_and_then_a_clean_error():
    def close_under(scene, closing, error, methods):
        started = threading.Semaphore(0)

        def query(method):
            with pytest.raises(error, match="closed"):
                assert_sees_wall(scene, [method])
                started.release()
                while True:
                    assert_sees_wall(scene, [method])

        def close():
            for _ in methods:
                started.acquire()
            together(closing.close, closing.close)

        together(close, *(lambda method=method: query(method) for method in methods))

    for _ in range(3):
        close_under(scene := wall(), scene, ValueError, PICKING)
        close_under(scene := wall(context=rp.Context()), scene.context, rp.ContextError, ["frmp", "gl_bvh"])
        assert_sees_wall(scene, CPU)
