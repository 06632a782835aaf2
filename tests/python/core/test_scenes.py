"""Meshes, and editing scenes."""

import numpy as np
import pytest
from helpers import DOWN, PICKING, C, Q, T, scene_of, shift, shoot

import raypick as rp
from raypick import _core, scenes


def test_the_hit_record():
    assert rp.HIT_DTYPE.itemsize == 80
    assert [
        (name, rp.HIT_DTYPE[name].base.str[1:], rp.HIT_DTYPE[name].shape) for name in rp.HIT_DTYPE.names
    ] == [
        ("hit", "b1", ()),
        ("front", "b1", ()),
        *((name, "i4", ()) for name in ("ray", "object", "part", "triangle")),
        *((name, "f8", ()) for name in "tuv"),
        ("position", "f8", (3,)),
        ("normal", "f4", (3,)),
    ]


@pytest.mark.parametrize("vertex_type", ["f2", "f4", ">f8", "g", "i1", object])
@pytest.mark.parametrize("index_type", ["u1", ">i4", "u8", "f4"])
def test_any_array_makes_the_same_mesh(vertex_type, index_type):
    mesh = rp.Mesh(
        np.asfortranarray(C[0].astype(vertex_type)), C[1].astype(index_type).ravel().repeat(2)[::2]
    )
    np.testing.assert_array_equal(mesh.vertices, C[0])
    np.testing.assert_array_equal(mesh.indices, C[1])


def test_nothing_aliases():
    vertices, indices, transform = Q[0].copy(), Q[1].copy(), np.eye(4)
    scene = scene_of((vertices, indices), transform)
    mesh, before = scene.mesh(0), scene.mesh(0).vertices
    for array in vertices, indices, transform, scene.transform(0), scene.objects, scene.bounds:
        array[...] = 7
    for array in mesh.vertices, mesh.indices, mesh.aabb, mesh.cluster_aabbs:
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True
    assert scene.cast((0, 0, 2), DOWN)["t"] == 2
    mesh.set_vertices(Q[0] + 1)
    np.testing.assert_array_equal(before, Q[0])
    np.testing.assert_array_equal(mesh.vertices, Q[0] + 1)


def test_clusters_are_compact_whatever_the_order_of_the_rows():
    vertices, indices = scenes.torus(100_000)
    mesh = rp.Mesh(vertices, np.random.default_rng(0).permutation(indices))
    sides = np.ptp(mesh.cluster_aabbs, axis=1)
    areas = (sides * np.roll(sides, 1, axis=1)).sum(axis=1)
    assert 50 < len(sides) < 2000
    assert areas.sum() < 3 * (4 * np.pi**2 * 0.4)  # three times the torus's own
    np.testing.assert_allclose(mesh.aabb, [(-1.4, -1.4, -0.4), (1.4, 1.4, 0.4)], atol=1e-3)


@pytest.mark.parametrize("method", PICKING)
def test_boxes_rounded_to_float32_are_taken_and_lose_nothing(method):
    vertices = Q[0] * 0.1 + (4000000.0, 0, 0.3)
    box = np.array([vertices.min(axis=0), vertices.max(axis=0)], np.float32)
    scene = scene_of((vertices, Q[1]), aabb=box, cluster_offsets=[0, 0, 2], cluster_aabbs=[box, box])
    assert box[0, 0] == box[1, 0]
    assert shoot(scene, method, (4000000.09, 0.01, 1))["hit"]
    scene.mesh(0).set_vertices(Q[0])
    np.testing.assert_array_equal(scene.mesh(0).aabb, [(-1, -1, 0), (1, 1, 0)])


@pytest.mark.parametrize("method", PICKING)
def test_moving_hiding_and_removing(method):
    scene = scene_of(Q, *(shift(z=-z) for z in range(5)))

    def top():
        return shoot(scene, method, (0.3, 0.1, 9))["object"]

    assert top() == 0
    scene.set_transforms([3, 4], [shift(z=2), shift(9, 0, 3)])
    assert top() == 3
    scene.set_visible([3, 0], False)
    assert top() == 1
    scene.remove([1, 1, 0, 4])
    assert top() == 2
    scene.set_visible(3, True)
    assert top() == 3
    assert scene.add(rp.Mesh(*T), shift(z=4)) == top() == 5
    scene.remove(scene.objects)
    assert top() == -1


@pytest.mark.parametrize("method", PICKING)
def test_every_scene_follows_a_deformation_as_triangles_flatten_and_open(method):
    first, second = scene_of(T), rp.Scene()
    second.add(first.mesh(0), shift(z=1))
    for vertices, expected in (T[0], [5, 4]), (T[0] * (1, 0, 1), [np.inf] * 2), (T[0] + (0, 0, 2), [3, 2]):
        first.mesh(0).set_vertices(vertices)
        assert [shoot(scene, method, (0.2, 0.3, 5))["t"] for scene in (first, second)] == pytest.approx(
            expected
        )


def test_reading_a_scene_back():
    scene, mesh = rp.Scene(), rp.Mesh(*T)
    half = np.sqrt(0.5)
    turned = np.array([[half, -half, 0, 0], [half, half, 0, 0], [0, 0, 1, 5], [0, 0, 0, 1]])
    assert scene.add(mesh, turned, name="lid") == 0
    ids = scene.add_instances(rp.Mesh(*C), [shift(50), shift(60)])
    assert (ids.tolist(), ids.dtype) == ([1, 2], np.int32)
    scene.remove(1)
    scene.set_visible(2, False)
    assert (scene.objects.tolist(), scene.triangle_count) == ([0, 2], 13)
    assert (scene.name(0), scene.name(2), scene.visible(2)) == ("lid", None, False)
    assert scene.mesh(np.int32(0)) is mesh
    np.testing.assert_array_equal(scene.transform(0), turned)
    np.testing.assert_allclose(scene.bounds, [(-half, 0, 5), (half, half, 5)])
    assert "2 objects of 2 meshes, 13 triangles" in repr(scene)


def test_only_the_methods_that_draw_make_clusters():
    """The first use of the clusters allocates only if nothing has made them yet."""
    vertices, indices = rp.scenes.torus(5000)
    scene = scene_of((vertices, indices), rp.scenes.placements((0, 0, 0), seed=1)[0])
    for step in 1, 2:
        scene.mesh(0).set_vertices(vertices * (1, 1, 1 + step / 10))
        camera = rp.Camera.fit(scene, size=(20, 15))
        scene.select_triangles(camera, (0, 0, 19, 14), through=True)
        scene.hit_map(camera, method="gl_bvh")
    _core.fail_allocation(1)
    with pytest.raises(MemoryError):
        _ = scene.mesh(0).cluster_aabbs


def test_clusters_do_not_depend_on_when_they_are_first_needed():
    vertices, indices = rp.scenes.torus(5000)
    early, late = rp.Mesh(vertices, indices), rp.Mesh(vertices, indices)
    assert len(early.cluster_aabbs) > 8
    for mesh in early, late:
        for step in 1, 2:
            mesh.set_vertices(vertices @ [[1, 0.1 * step, 0], [0, 1, 0], [0, 0.1, 1]])
    np.testing.assert_array_equal(late.cluster_aabbs, early.cluster_aabbs)


@pytest.mark.parametrize("count", [2, 40])
def test_bounds_are_tight_with_and_without_a_bvh(count):
    vertices, indices = rp.scenes.torus(2000)
    transforms = rp.scenes.placements(np.random.default_rng(0).normal(size=(count, 3)), seed=2)
    scene = scene_of((vertices, indices), *transforms)
    for scale in 1, (2, 0.5, 1):
        scene.mesh(0).set_vertices(vertices * scale)
        world = np.concatenate([(vertices * scale) @ each[:3, :3].T + each[:3, 3] for each in transforms])
        np.testing.assert_allclose(scene.bounds, [world.min(axis=0), world.max(axis=0)], atol=1e-14)
