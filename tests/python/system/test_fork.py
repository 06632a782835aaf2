"""Child processes: forked ones keep the CPU methods, spawned ones have everything."""

import itertools
import multiprocessing
import os
import sys
import threading
import time
import traceback
from pathlib import Path

import pytest
from helpers import CPU, DOWN, PICKING, Q, assert_same, random_rays, random_scene, shift
from isolation import isolated
from wall import CAMERA, GL, LARGE_BATCH, PIXEL, assert_gl_refused, assert_sees_wall, wall

import raypick as rp


def in_child(job):
    pid = os.fork()
    if pid == 0:
        try:
            job()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    assert os.waitpid(pid, 0)[1] == 0


@isolated
def test_a_child_keeps_the_cpu_methods_and_is_told_of_spawn():
    shared, own, crowd = wall(), wall(context=rp.Context()), random_scene(1)
    rays = random_rays(1, 20_000)
    hits = crowd.cast(*rays)
    assert_sees_wall(shared)
    assert_sees_wall(own)

    def child():
        for scene in (shared, own, wall()):
            assert_gl_refused(scene, "'spawn'")
        with pytest.raises(rp.ContextError, match="'spawn'"):
            rp.Context()
        assert_same(crowd.cast(*rays), hits)
        for scene in (shared, own):
            assert scene.occluded(LARGE_BATCH, DOWN).all()
        assert not own.context.info["usable"]
        in_child(lambda: assert_gl_refused(own, "'spawn'"))
        own.context.close()
        own.close()

    in_child(child)
    assert_sees_wall(shared)
    assert_sees_wall(own)


@isolated
def test_a_child_may_use_gl_if_its_parent_did_not():
    scene = wall()
    assert_sees_wall(scene, CPU)
    assert scene.occluded(LARGE_BATCH, DOWN).all()
    in_child(lambda: assert_sees_wall(scene))
    assert_sees_wall(scene)


@isolated
def test_a_child_exits_in_the_ordinary_way():
    scene = wall(context=rp.Context())
    assert_sees_wall(scene)
    pid = os.fork()
    if pid == 0:
        sys.exit(7)
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == 7
    assert_sees_wall(scene)


@isolated
def test_forking_while_other_threads_are_inside_calls():
    scene, torus = wall(), rp.scenes.torus(4000)
    bending = rp.Mesh(*torus)
    scene.add(bending, shift(z=-9))
    assert_sees_wall(scene)
    done, rays = threading.Event(), random_rays(1, 5000)
    jobs = [
        lambda: assert_sees_wall(scene, GL),
        lambda: scene.cast(*rays),
        lambda: bending.set_vertices(torus[0]),
        lambda: scene.remove(scene.add_instances(rp.Mesh(*Q), [shift(z=-20)] * 500)),
        rp.Context,
    ]

    def repeat(job):
        while not done.is_set():
            job()

    def child():
        assert_gl_refused(scene, "'spawn'")
        scene.set_transforms(0, shift(z=-3))
        bending.set_vertices(torus[0])
        assert_sees_wall(scene, CPU, distance=3)
        scene.close()

    threads = [threading.Thread(target=repeat, args=[job], daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    for _ in range(15):
        in_child(child)
    done.set()
    for thread in threads:
        thread.join()
    assert_sees_wall(scene)


def pick_or_be_refused():
    try:
        assert_sees_wall(wall(), ["frmp", "id_buffer"])
    except rp.ContextError as error:
        assert "'spawn'" in str(error)


@isolated
def test_forking_while_another_thread_opens_the_first_context():
    opener = threading.Thread(target=rp.Context)
    opener.start()
    while (
        opener.is_alive() and "libLLVM" not in Path("/proc/self/maps").read_text()
    ):  # the driver is starting
        time.sleep(1e-4)
    in_child(pick_or_be_refused)
    opener.join()


@isolated
def test_a_child_of_a_parent_in_which_another_library_used_gl():
    import moderngl

    neighbour = moderngl.create_context(standalone=True, backend="egl")
    neighbour.simple_framebuffer((2, 2)).clear()
    in_child(pick_or_be_refused)


@pytest.mark.parametrize(("start", "methods"), [("spawn", PICKING), ("forkserver", ["frmp"]), ("fork", CPU)])
@isolated
def test_multiprocessing(start, methods):
    scene = wall()
    assert_sees_wall(scene)
    with multiprocessing.get_context(start).Pool(1) as pool:
        pool.starmap(assert_sees_wall, zip(itertools.repeat(scene), [[method] for method in methods]))
        assert_same(pool.apply(scene.hit_map, [CAMERA]), scene.hit_map(CAMERA))
        if start == "fork":
            with pytest.raises(rp.ContextError, match="'spawn'"):
                pool.apply(scene.pick, [CAMERA, PIXEL])
