"""Closing, dropping and exiting."""

import gc
import pickle
import threading
import weakref

import numpy as np
import psutil
import pytest
from helpers import DOWN, PICKING, Q, random_rays, random_scene, scene_of, shift
from isolation import isolated
from wall import CAMERA, GL, PIXEL, assert_gl_refused, assert_sees_wall, wall

import raypick as rp

LEFT_FOR_EXIT = []


def test_every_use_of_a_closed_scene_raises():
    with wall() as scene:
        mesh, hits = scene.mesh(0), scene.drill(CAMERA, PIXEL)
    scene.close()
    uses = [lambda method=method: scene.pick(CAMERA, PIXEL, method=method) for method in PICKING]
    uses += [lambda name=name: getattr(scene, name) for name in ("objects", "bounds", "triangle_count")]
    for names, arguments in [
        ("mesh transform name visible remove", [0]),
        ("add", [mesh]),
        ("add_instances", [mesh, [np.eye(4)]]),
        ("set_transforms", [0, np.eye(4)]),
        ("set_visible", [0, True]),
        ("profile drill", [CAMERA, PIXEL]),
        ("hit_map render", [CAMERA]),
        ("select_objects select_triangles", [CAMERA, (0, 0, 5, 5)]),
        ("cast cast_all occluded", [(0, 0, 0), DOWN]),
        ("contains", [(0, 0, 0)]),
    ]:
        uses += [lambda name=name, given=arguments: getattr(scene, name)(*given) for name in names.split()]
    for use in [*uses, lambda: pickle.dumps(scene), lambda: rp.Camera.fit(scene)]:
        with pytest.raises(ValueError, match="closed"):
            use()
    assert "closed" in repr(scene)
    assert hits["object"].tolist() == [0]
    np.testing.assert_array_equal(mesh.vertices, Q[0])


def test_a_closed_context_raises_and_its_scenes_keep_the_cpu_methods():
    with rp.Context() as context:
        assert_sees_wall(scene := wall(context=context))
        assert context.info["gl_objects"] > 0
    context.close()
    assert (context.info["usable"], context.info["gl_objects"]) == (False, 0)
    assert_gl_refused(scene, "closed")


def test_a_scene_keeps_what_it_needs_and_no_more():
    scene = wall(context=rp.Context())
    mesh, context = weakref.ref(scene.mesh(0)), weakref.ref(scene.context)
    gc.collect()
    assert_sees_wall(scene)
    scene.remove(0)
    assert mesh() is None
    del scene
    assert context() is None


def test_closing_a_scene_frees_its_gl_objects_at_once():
    context = rp.Context()
    with wall(context=context) as scene:
        assert_sees_wall(scene)
        in_use = context.info["gl_objects"]
    assert context.info["gl_objects"] < in_use


def usage():
    gc.collect()
    process = psutil.Process()
    return process.memory_info().rss, (process.num_threads(), process.num_fds())


def assert_flat(cycle, count, allowed_bytes):
    """After a warm-up, in which the driver compiles and the allocator settles."""
    for i in range(max(count // 10, 5)):
        cycle(i)
    memory, counts = usage()
    for i in range(count):
        cycle(i)
    assert usage()[1] == counts
    assert usage()[0] - memory < allowed_bytes


@isolated
def test_a_thousand_scenes_leave_nothing_behind():
    """Each has a mesh of 48 kB, so a leak of its host or GL copy would be many times what is allowed."""
    vertices, rays = np.resize(Q[0], (2000, 3)), random_rays(0, 2100)
    context, gl_objects = wall().context, []

    def cycle(i):
        scene = scene_of((vertices, Q[1]), shift(z=-2), texcoords=vertices[:, :2], alpha=[[1]])
        assert_sees_wall(scene, ["frmp", PICKING[i % len(PICKING)]])
        if i % 10 == 0:
            scene.cast(*rays)
            scene.render(CAMERA, highlight=scene.drill(CAMERA, PIXEL))
        if i % 2:
            scene.close()
            gl_objects.append(context.info["gl_objects"])

    assert_flat(cycle, 1000, 4 << 20)
    assert len(set(gl_objects[50:])) == 1


@isolated
def test_contexts_leave_nothing_behind():
    def cycle(i):
        assert_sees_wall(scene := wall(context=rp.Context()), ["frmp"])
        if i % 2:
            scene.context.close()

    assert_flat(cycle, 20, 8 << 20)


@isolated
def test_exit_with_live_scenes_is_silent():
    LEFT_FOR_EXIT.extend([wall(), wall(context=rp.Context())])
    for scene in LEFT_FOR_EXIT:
        assert_sees_wall(scene)
    scene.cycle = scene


@pytest.mark.parametrize("long_calls", [False, True])
@isolated
def test_exit_with_busy_daemon_threads_is_silent(long_calls):
    camera = rp.Camera.fit(random_scene(0), size=(1000, 1000) if long_calls else (4, 4))
    started = threading.Semaphore(0)

    def work(method):
        scene = random_scene(0, rp.Context() if method in ("frmp", "gl_bvh") else None)
        scene.pick(camera, (2, 2), method=method)
        started.release()
        while True:
            scene.hit_map(camera, method=method)

    def open_and_drop():
        while True:
            assert_sees_wall(wall(context=rp.Context()), GL[:1])

    methods = ["frmp", "gl_bvh", "id_buffer", "reference", "cpu_bvh"]
    for method in methods:
        threading.Thread(target=work, args=[method], daemon=True).start()
    threading.Thread(target=open_and_drop, daemon=True).start()
    for _ in methods:
        started.acquire()
