"""Ctrl-C stops long calls, and leaves the scene as it was.

Each call here would run for many minutes, so one that ignores the signal meets the time limit of its process.
"""

import os
import pickle
import signal
import threading

import numpy as np
import pytest
from helpers import CASTING, DOWN, DRILLING, PICKING, Q, cam, joined, pixels_of, scene_of, shift
from isolation import isolated
from wall import CAMERA, PIXEL, assert_sees_wall, wall

import raypick as rp
from raypick import scenes


def interrupt(call, after=0.15):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits SIG_IGN
    timer = threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        call()
    timer.join()


def thicket():
    """The wall, behind 20,000 copies of a mesh of 20,000 slivers whose boxes every ray meets.

    They are hidden; showing `ids` makes any query endless.
    """
    scene = wall()
    blade = np.array([[-9, -9, 0], [9, 9, 0], [9, 8.999, 0.1]])
    blades = rp.Mesh(blade, np.tile([0, 1, 2], (20_000, 1)))
    ids = scene.add_instances(blades, np.broadcast_to(shift(y=1.0137, z=-1), (20_000, 4, 4)))
    scene.set_visible(ids, False)
    return scene, ids


def assert_all_stop(calls, method):
    scene, ids = thicket()
    assert_sees_wall(scene, [method])
    for call in calls:
        scene.set_visible(ids, True)
        interrupt(lambda call=call: call(scene))
        scene.set_visible(ids, False)
        assert_sees_wall(scene, [method])


VIEW = cam(size=(256, 256))
RAYS = np.random.default_rng(0).uniform(-0.4, 0.4, (20_000, 3))


@pytest.mark.parametrize("method", PICKING)
@isolated
def test_each_method_stops(method):
    calls = [lambda scene: scene.hit_map(VIEW, method=method)]
    if method in DRILLING:
        calls.append(lambda scene: scene.drill(VIEW, pixels_of(VIEW), method=method))
    if method in CASTING:
        calls.append(lambda scene: scene.cast(RAYS, DOWN, method=method))
        calls.append(lambda scene: scene.occluded(RAYS, DOWN, t_max=1.5, method=method))
    assert_all_stop(calls, method)


@isolated
def test_render_stops():
    assert_all_stop(
        [
            lambda scene: scene.render(VIEW),
            lambda scene: scene.snap(VIEW, np.full((10**6, 2), 9), radius=1e4, prefer="eye"),
        ],
        "cpu_bvh",
    )


@isolated
def test_the_other_queries_stop():
    assert_all_stop(
        [
            lambda scene: scene.cast_all(RAYS, DOWN),
            lambda scene: scene.contains(RAYS * [1, 1, 0.1] - [0, 0, 0.95], rule="winding"),
            lambda scene: scene.closest(RAYS[0]),
            lambda scene: scene.closest(RAYS[0] * 1e9),
            lambda scene: scene.signed_distance(RAYS),
            lambda scene: scene.winding_number(RAYS[0]),
            lambda scene: scene.select_triangles(VIEW, (0, 0, 255, 255)),
            lambda scene: scene.pick(VIEW, (250, 250), method="cpu_bvh", radius=200),
        ],
        "cpu_bvh",
    )


@isolated
def test_the_inside_tests_stop_in_crossings_and_in_short_boundaries():
    """The thicket has a long boundary. These are a closed mesh and a sheet, each placed many times over."""
    points = np.tile(RAYS + np.array([0, -1.5, 0.3]), (50, 1))
    for arrays, query in (
        (scenes.torus(), lambda scene: scene.contains(points, rule="parity")),
        (scenes.torus(), lambda scene: scene.contains(points, rule="winding")),
        (Q, lambda scene: scene.contains(points, rule="side")),
        (Q, lambda scene: scene.winding_number(points)),
    ):
        scene = rp.Scene()
        scene.add_instances(rp.Mesh(*arrays), np.broadcast_to(np.eye(4), (200_000, 4, 4)))
        scene.contains((9, 9, 9), rule="winding")
        interrupt(lambda scene=scene, query=query: query(scene))


@isolated
def test_contact_stops_within_one_pair_among_many_pairs_and_among_poses():
    turns = np.linspace(0, 2 * np.pi, 400_000)
    rim = np.column_stack([np.cos(turns), np.sin(turns), np.zeros_like(turns)])
    steps = np.arange(1, len(rim) - 1)
    fan = rp.Mesh(np.vstack([[0, 0, 0], rim]), np.column_stack([0 * steps, steps, steps + 1]))
    interrupt(fan.self_intersections, after=1)  # every pair of its triangles shares a corner

    torus = scene_of(scenes.torus(200_000))
    inner = scene_of(scenes.torus(200_000, minor=0.2))
    interrupt(lambda: torus.clearance(inner, transform=shift(z=1e14)), after=0.5)
    interrupt(lambda: torus.clearance(inner, transform=np.tile(shift(), (100_000, 1, 1)), solid=False))

    stacks = [rp.Scene(), rp.Scene()]
    for height, stack in enumerate(stacks):
        stack.add_instances(rp.Mesh(*Q), np.broadcast_to(shift(z=height), (200_000, 4, 4)))
    interrupt(lambda: stacks[0].clearance(stacks[1]), after=0.5)
    assert stacks[0].only(5).clearance(stacks[1].only(7))["distance"] == 1


@isolated
def test_a_section_stops():
    """Each plane passes through the box of each object, between its two squares."""
    scene, apart = rp.Scene(), rp.Mesh(*joined(Q, (Q[0] + [0, 0, 1], Q[1])))
    scene.add_instances(apart, np.broadcast_to(np.eye(4), (200_000, 4, 4)))
    interrupt(lambda: scene.section((0, 0, 0), (0, 0, 1), np.linspace(0.1, 0.9, 200_000)), after=0.5)
    assert scene.only(0).section((0, 0, 0), (1, 0, 0)).loops["length"].tolist() == [2, 2]


@isolated
def test_a_draw_whose_cost_is_its_pixels_stops():
    """Few triangles, each of which fills a large window."""
    scene, camera = wall(), cam(size=(2048, 2048))
    assert_sees_wall(scene)
    ids = scene.add_instances(rp.Mesh(*Q), np.broadcast_to(shift(z=-0.5), (20_000, 4, 4)))
    interrupt(lambda: scene.render(camera))
    interrupt(lambda: scene.hit_map(camera, method="id_buffer"), after=1)
    scene.remove(ids)
    assert_sees_wall(scene)


@isolated
def test_waiting_for_another_threads_call_stops():
    scene, ids = thicket()
    scene.set_visible(ids, True)
    threading.Thread(target=lambda: scene.cast(RAYS, DOWN, method="reference"), daemon=True).start()

    def ask_until_it_waits():
        while True:
            scene.transform(0)

    interrupt(ask_until_it_waits, after=0.5)


@isolated
def test_an_interrupted_edit_is_made_whole_or_not_at_all():
    scene, mesh = wall(), rp.Mesh(*Q)
    transforms = np.tile(shift(z=-9), (300_000, 1, 1))

    def churn():
        while True:
            scene.remove(scene.add_instances(mesh, transforms))

    for after in (0.005, 0.02, 0.05):
        interrupt(churn, after)
        added = scene.objects[1:]
        assert all(scene.mesh(id) is mesh for id in added[-1:])
        scene.remove(added)
        assert_sees_wall(pickle.loads(pickle.dumps(scene)), ["cpu_bvh"])


@isolated
def test_a_signal_handlers_own_exception_comes_through_and_it_cannot_deadlock():
    scene, ids = thicket()
    scene.set_visible(ids, True)
    for handler, error in [(lambda *_: 1 / 0, ZeroDivisionError), (lambda *_: scene.close(), RuntimeError)]:
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(error):
            scene.pick(CAMERA, [PIXEL] * 1000, method="reference")
    scene.set_visible(ids, False)
    assert_sees_wall(scene)


@isolated
def test_texels_and_samples_stop():
    """The triangles overlap in the texture, and every instance is so stretched that it has to be measured."""
    vertices, indices = scenes.torus(400_000)
    uv = np.random.default_rng(0).uniform(0, 1, (len(vertices), 2))
    scene = rp.Scene()
    stretched = np.broadcast_to(np.diag([1, 1, 1e3, 1]), (200_000, 4, 4))
    scene.add_instances(rp.Mesh(vertices, indices, texcoords=uv), stretched)
    interrupt(lambda: scene.texel_hits(0, 4096, fields="hit"), after=0.5)
    interrupt(lambda: scene.sample(1), after=0.5)
    assert scene.only(7).sample(1)["object"] == 7
