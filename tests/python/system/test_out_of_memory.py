"""Each allocation of the core fails in turn. The call raises MemoryError, and works the next time."""

import itertools
import pickle

import numpy as np
from helpers import CASTING, DOWN, DRILLING, PICKING, C, Q, cam, pixels_of, shift
from isolation import isolated

import raypick as rp
from raypick import _core

CAMERA = cam(size=(40, 20))
PIXELS = pixels_of(CAMERA, 3)
RAYS = CAMERA.rays(PIXELS)
TORUS = rp.scenes.torus(600)


def holed(**options):
    return rp.Mesh(
        *TORUS, texcoords=TORUS[0][:, :2], alpha=[[1, 0], [1, 1]], part_offsets=[0, 9, 600], **options
    )


def fresh_scene():
    """Nothing is built or uploaded yet, so the first query makes every allocation that it can."""
    scene = rp.Scene()
    scene.add_instances(holed(), [shift(-1, 0.1, -3), shift(1, 0.2, -4)])
    scene.add(rp.Mesh(*C), shift(0.3, 0.1, -7))
    return scene


def answer(scene):
    return scene.objects.tolist(), scene.cast(*RAYS).tobytes()


def fail_each(call, make=fresh_scene):
    """`call(scene)` gives an array or a number."""

    def outcome(scene):
        return np.asarray(call(scene)).tobytes(), answer(scene)

    untouched, expected = answer(make()), outcome(make())
    for nth in itertools.count(1):
        scene = make()
        _core.fail_allocation(nth)
        try:
            call(scene)
        except MemoryError:
            assert _core.fail_allocation(0) == 0
        else:
            assert _core.fail_allocation(0) > 0, f"the failure of allocation {nth} went unreported"
            assert nth > 1, "nothing was allocated"
            return
        if nth % 2:  # not always, so that the retry also meets what the failure left half built
            assert answer(scene) == untouched
        assert outcome(scene) == expected, f"after allocation {nth} failed"


@isolated
def test_picks_drills_and_casts():
    for method in PICKING:
        fail_each(lambda scene, method=method: scene.pick(CAMERA, PIXELS, method=method, radius=2))
    for method in DRILLING:
        fail_each(lambda scene, method=method: scene.drill(CAMERA, PIXELS, method=method))
    for method in set(CASTING) - {"reference"}:
        fail_each(lambda scene, method=method: scene.occluded(*RAYS, method=method))


@isolated
def test_the_other_queries():
    lasso = [(2, 2), (38, 3), (20, 19)]
    fail_each(lambda scene: scene.cast_all(*RAYS))
    fail_each(lambda scene: scene.contains([(0.3, 0, -7), (0, 0, 0)]))
    fail_each(lambda scene: scene.closest(np.linspace(-9, 9, 9000).reshape(-1, 3), fields="t"))
    fail_each(lambda scene: scene.render(CAMERA, highlight=[0]))
    fail_each(lambda scene: scene.objects)
    for region, through in itertools.product([lasso, (0, 0, 30, 19)], [False, True]):
        fail_each(lambda scene, r=region, t=through: scene.select_triangles(CAMERA, r, through=t))


@isolated
def test_edits_and_the_queries_after_them():
    def used_and_moved():
        scene = fresh_scene()
        scene.cast(*RAYS, method="gl_bvh")
        scene.mesh(0).set_vertices(TORUS[0] * 1.2)
        scene.set_transforms(2, shift(z=-6))
        return scene

    square = rp.Mesh(*Q)
    fail_each(lambda scene: scene.add_instances(square, [shift(z=-2)] * 20))
    fail_each(lambda scene: scene.mesh(0).set_vertices(TORUS[0] * 0.8) or 0)
    fail_each(lambda scene: scene.cast(*RAYS, method="gl_bvh"), used_and_moved)


@isolated
def test_subsets():
    def shared(scene):
        return scene.without([]).clipped((0, 0, -3), DOWN)

    for method in "frmp", "gl_bvh", "cpu_bvh":
        fail_each(lambda scene, method=method: scene.only([0, 2]).pick(CAMERA, PIXELS, method=method))
    fail_each(lambda scene: shared(scene).render(CAMERA))
    fail_each(lambda scene: scene.without(1).signed_distance([(0.3, 0, -7), (0, 0, 0)]))
    other = fresh_scene()
    fail_each(lambda scene: scene.add_scene(other, shift(z=1)))


@isolated
def test_contact_and_sections():
    def with_a_nested_cube():
        scene = fresh_scene()
        scene.add(scene.mesh(2), shift(0.3, 0.1, -7, scale=0.5))
        scene.add(scene.mesh(0), shift(-0.9, 0.1, -3.1))
        return scene

    poses = [shift(z=z) for z in range(10)]
    for call in (
        lambda scene: scene.contacts(margin=1),
        lambda scene: scene.only(0).clearance(scene, transform=poses, ignore=[(0, 1)]),
        lambda scene: scene.intersections(),
        lambda scene: scene.section((0, 0, 0), (1, 0, 0), [-1, 0.2]).hits,
    ):
        fail_each(call, with_a_nested_cube)


@isolated
def test_making_things():
    fail_each(lambda _: holed().cluster_aabbs)
    fail_each(lambda _: holed(cluster_offsets=[0, 300, 600]).cluster_aabbs)
    fail_each(lambda scene: pickle.loads(pickle.dumps(scene)).cast((-1, 1.1, 0), DOWN))
    fail_each(lambda _: rp.Context().info["usable"])
    fail_each(lambda _: len(rp.devices()))
