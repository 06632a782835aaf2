"""What is past the driver's limits is split, and what is past our own is refused before it costs memory."""

import resource

import numpy as np
import psutil
import pytest
from agreement import assert_agrees, assert_drill_agrees, assert_occlusion_agrees, camera_rays, free_rays
from helpers import (
    DOWN,
    PICKING,
    C,
    Q,
    T,
    assert_same,
    cam,
    pixels_of,
    random_rays,
    scene_of,
    shift,
)
from isolation import isolated
from wall import GL, wall

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.oldest_gl

LOWEST = {"max_buffer_bytes": 1 << 16, "max_target_side": 32, "step_budget": 4}
LOWERED = [
    {"max_buffer_bytes": 1 << 16},
    {"max_target_side": 32},
    {"step_budget": 4},
    LOWEST | {"step_budget": 50},
]


def crowded(context):
    """Two of a mesh with holes that fills several small buffers, behind more instances than fit in one."""
    vertices, indices = scenes.torus(8000)
    holed = rp.Mesh(
        vertices, indices, texcoords=vertices[:, :2] * 0.37, alpha=np.indices((4, 4)).sum(axis=0) % 2
    )
    scene = rp.Scene(context=context)
    scene.add_instances(holed, scenes.placements([[-1.5, 0, -1], [1.5, 0, -1]], scale=2, seed=1))
    places = np.random.default_rng(1).uniform([-4, -3, 1], [4, 3, 3], (1400, 3))
    scene.add_instances(rp.Mesh(*T), scenes.placements(places, scale=0.15, seed=2))
    return scene


@pytest.fixture(scope="module", params=LOWERED, ids=lambda limits: "+".join(limits))
def scene(request):
    with rp.Context(**request.param) as context:
        assert all(context.info.get(name, value) == value for name, value in request.param.items())
        yield crowded(context)


CAMERA = rp.Camera.perspective((0.1, 0.2, 10), (0, 0, 0), size=(75, 50))  # no multiple of the tiles


@pytest.mark.parametrize("method", GL)
def test_picks_are_right(scene, method):
    truth = scene.hit_map(CAMERA)
    assert (truth["object"] == 1).sum() > 50 < (truth["object"] > 1).sum()
    assert_agrees(scene.hit_map(CAMERA, method=method), method, scene, camera_rays(CAMERA))
    some = pixels_of(CAMERA, 3)
    assert_agrees(
        scene.pick(CAMERA, some, method=method, cull="view"), method, scene, camera_rays(CAMERA, some)
    )


@pytest.mark.parametrize("method", ["frmp", "depth"])
def test_drills_are_right(scene, method):
    hits = scene.drill(CAMERA, pixels_of(CAMERA), method=method)
    assert len(hits) > len(np.unique(hits["ray"])) + 50
    assert_drill_agrees(hits, method, scene, camera_rays(CAMERA))


def test_casts_are_right_before_and_after_a_deformation(scene):
    rays, mesh = random_rays(3, 3000), scene.mesh(0)
    vertices = mesh.vertices
    for scale in (0.9, 1):
        mesh.set_vertices(vertices * scale)
        assert_agrees(scene.cast(*rays, method="gl_bvh"), "gl_bvh", scene, free_rays(*rays))
        assert_occlusion_agrees(scene.occluded(*rays, method="gl_bvh"), "gl_bvh", scene, free_rays(*rays))
        some = pixels_of(CAMERA, 4)
        assert_agrees(scene.pick(CAMERA, some), "frmp", scene, camera_rays(CAMERA, some))


def test_a_lower_buffer_limit_really_splits():
    counts = []
    for context in (rp.Context(), rp.Context(max_buffer_bytes=1 << 16)):
        scene = crowded(context)
        scene.hit_map(CAMERA, method="id_buffer")
        counts.append(context.info["gl_objects"])
    assert counts[1] >= counts[0] + 4


@pytest.mark.parametrize("name", LOWEST)
def test_a_limit_below_the_lowest_is_refused(name):
    with pytest.raises(ValueError, match=name):
        rp.Context(**{name: LOWEST[name] - 1})


@pytest.mark.parametrize("method", PICKING)
def test_the_widest_image_is_picked_at_both_ends(method):
    width = 1 << 20
    camera = rp.Camera.orthographic((0, 0, 1), (0, 0, 0), height=1, size=(width, 1))
    scene = scene_of(Q, shift(0.5 - width / 2, 0.3), shift(width / 2 - 0.5, 0.3))
    hits = scene.pick(camera, [(0, 0), (2, 0), (width - 3, 0), (width - 1, 0)], method=method)
    assert hits["object"].tolist() == [0, -1, -1, 1]


@pytest.mark.parametrize("size", [1e-29, 1e29])
def test_the_ends_of_the_coordinate_range(size):
    scene, origin = scene_of((Q[0] * size, Q[1])), np.array([0.5, 0, 2]) * size
    for method in ("reference", "cpu_bvh", "gl_bvh"):
        assert scene.cast(origin, DOWN, method=method)["t"] == pytest.approx(2 * size, rel=1e-5, abs=0)


@isolated
def test_refusals_come_before_any_large_allocation():
    """The arguments are broadcast from one row, and the address space has no room to make them real."""
    scene, vast = wall(), cam(size=(1 << 16, 1 << 15))
    before = scene.hit_map(cam())

    def rows(count, *row, dtype=np.float32):
        return np.broadcast_to(np.ones(row, dtype), (count, *row))

    room = psutil.Process().memory_info().vms + (200 << 20)
    resource.setrlimit(resource.RLIMIT_AS, (room, resource.getrlimit(resource.RLIMIT_AS)[1]))
    for match, call in [
        ("2,147,483,647", lambda: rp.Mesh(rows(2**31, 3), Q[1])),
        ("1,073,741,824", lambda: rp.Mesh(Q[0], rows(2**30 + 1, 3, dtype=np.int8))),
        ("2,147,483,647", lambda: rp.Mesh(*Q, texcoords=Q[0][:, :2], alpha=rows(2**30, 2))),
        ("2,147,483,647", lambda: scene.mesh(0).set_vertices(rows(2**31, 3))),
        ("2,147,483,647", lambda: scene.add_instances(scene.mesh(0), rows(2**31, 4, 4))),
        ("2,147,483,647", lambda: scene.cast(rows(2**31, 3), DOWN)),
        ("2,147,483,647", lambda: scene.cast(rows(2**16, 1, 3), rows(2**15, 3))),
        ("2,147,483,647", lambda: scene.occluded((0, 0, 0), DOWN, t_max=rows(2**31))),
        ("2,147,483,647", lambda: scene.cast_all(rows(2**31, 3), DOWN)),
        ("2,147,483,647", lambda: scene.contains(rows(2**31, 3))),
        ("2,147,483,647", lambda: scene.closest(rows(2**16, 1, 3), max_distance=rows(2**15))),
        ("2,147,483,647", lambda: scene.pick(cam(), rows(2**31, 2))),
        ("2,147,483,647", lambda: scene.drill(cam(), rows(2**31, 2))),
        ("2,147,483,647", lambda: scene.hit_map(vast)),
        ("2,147,483,647", lambda: scene.render(vast)),
        ("2,147,483,647", vast.rays),
        ("1048576", lambda: cam(size=((1 << 20) + 1, 1))),
        ("1e30", lambda: rp.Mesh(Q[0] * 2e30, Q[1])),
        ("1e-30", lambda: rp.Mesh(Q[0] * 1e-31, Q[1])),
        ("1e30", lambda: scene.set_transforms(0, shift(2e30))),
        ("1e30", lambda: scene.cast((2e30, 0, 0), DOWN)),
    ]:
        with pytest.raises(ValueError, match=match):
            call()
    with pytest.raises(MemoryError):
        scene.cast(rows(2**31 - 1, 3), DOWN)
    assert_same(scene.hit_map(cam()), before)


@pytest.mark.slow
@isolated
def test_ten_million_points_take_little_memory_beyond_the_result():
    rp.set_threads(2)
    scene, points = scene_of((C[0], C[1][2:])), np.broadcast_to(np.float32([0.1, 0.2, 3]), (10_000_000, 3))
    scene.signed_distance(points[:100_000])
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for query in (scene.signed_distance, scene.winding_number, lambda at: scene.closest(at, fields="t")["t"]):
        assert query(points)[-1] == query(points[0])
    assert (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 < 8 * len(points) + (16 << 20)
