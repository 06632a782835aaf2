"""Closest points, against a plain loop over every triangle."""

import numpy as np
import pytest
from helpers import BALL, C, Q, T, assert_same, corners_and_midpoints, joined, random_scene, scene_of, shift
from plain_loops import assert_closest

import raypick as rp
from raypick import scenes

MAP = np.array([500000.0, 4000000, 100])


def linear(matrix):
    transform = np.eye(4)
    transform[:3, :3] = matrix
    return transform


def test_each_region_of_a_triangle():
    cases = [
        ((0.25, 0.5, 2), 2, (0.25, 0.5)),
        ((0.5, -3, 4), 5, (0.5, 0)),
        ((-3, 0.25, -4), 5, (0, 0.25)),
        ((1.5, 1.5, 0), 2**0.5, (0.5, 0.5)),
        ((-1, -2, 2), 3, (0, 0)),
        ((3, -1, 2), 3, (1, 0)),
        ((-1, 3, -2), 3, (0, 1)),
    ]
    for point, distance, (u, v) in cases:
        hit = scene_of(T).closest(point)
        assert isinstance(hit, rp.Hit) and (hit["t"], hit["u"], hit["v"]) == (distance, u, v)
        assert hit["position"].tolist() == [u, v, 0] and hit["normal"].tolist() == [0, 0, 1]
        assert hit["front"] == (point[2] >= 0)


@pytest.mark.parametrize("seed", range(3))
def test_sheared_and_mirrored_instances(seed):
    rng = np.random.default_rng(seed)
    scene = random_scene(seed, objects=6)
    scene.set_visible(1, False)
    scene.remove(4)
    hits = assert_closest(scene, rng.uniform(-6, 6, (60, 3)))
    assert_closest(scene, hits["position"] + rng.normal(size=(60, 3)) * 10.0 ** rng.uniform(-16, -1, (60, 1)))
    tori = hits[hits["object"] % 3 == 0]
    np.testing.assert_array_equal(tori["part"], np.searchsorted([100, 700], tori["triangle"], "right"))


def test_normals_are_perpendicular_to_turned_sheared_and_mirrored_triangles():
    scene = random_scene(2)
    hits = scene.closest(np.random.default_rng(0).uniform(-4, 4, (500, 3)))
    for id in scene.objects:
        own, mesh, matrix = hits[hits["object"] == id], scene.mesh(id), scene.transform(id)[:3, :3]
        a, b, c = (mesh.vertices[mesh.indices[own["triangle"]]] @ matrix.T).swapaxes(0, 1)
        expected = np.cross(b - a, c - a) * np.sign(np.linalg.det(matrix))
        expected /= np.linalg.norm(expected, axis=1, keepdims=True)
        assert len(own) > 0
        np.testing.assert_allclose(own["normal"], expected, atol=1e-6)


MAPS = {
    "none": np.eye(3),
    "rotation": scenes.placements([0, 0, 0], scale=3, seed=1)[0, :3, :3],
    "float32 rotation": scenes.placements([0, 0, 0], seed=2)[0, :3, :3].astype(np.float32),
    "nearly a rotation": np.diag([1, 1 + 1e-5, 1]),
    "flattened": np.diag([1, 1, 1e-7]),
    "drawn out": np.diag([1e-4, -1, 1e-4]),
    "sheared": [[1, 0.999, 0], [0.999, 1, 0], [0, 3, 1]],
}


@pytest.mark.parametrize("matrix", MAPS.values(), ids=MAPS)
@pytest.mark.parametrize("distance", [1e-9, 1, 50, 1e3, 1e9])
@pytest.mark.slow
def test_any_map_from_any_distance(matrix, distance):
    rng = np.random.default_rng(0)
    vertices, indices = scenes.torus(600)
    near = rng.choice(corners_and_midpoints(vertices, indices), 40) @ np.transpose(matrix)
    points = near + distance * rng.normal(size=near.shape)
    assert_closest(scene_of((vertices, indices), linear(matrix)), points, 1e-14 * (10 + distance))


@pytest.mark.parametrize("matrix", MAPS.values(), ids=MAPS)
@pytest.mark.slow
def test_the_float32_filter_rejects_no_winner(matrix):
    """From the middle of a ball, all triangles are as near as float32 can tell. Each alone has no rival."""
    vertices, indices = BALL[0] @ np.linalg.inv(matrix).T, BALL[1]
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 3)) * 10.0 ** rng.uniform(-16, 1, (300, 1))
    alone = np.array([scene_of((vertices, row), linear(matrix)).closest(points)["t"] for row in indices])
    scene = scene_of((vertices, indices), linear(matrix))
    for limit in (np.inf, alone.min(axis=0)):
        hits = scene.closest(points, max_distance=limit)
        np.testing.assert_array_equal(hits["t"], alone.min(axis=0))
        np.testing.assert_array_equal(hits["triangle"], alone.argmin(axis=0))


@pytest.mark.parametrize("size", [1e-25, 1e25])
def test_any_scale(size):
    points = np.random.default_rng(0).uniform(-15, 15, (30, 3))
    assert_closest(scene_of((BALL[0] * size, BALL[1])), points * size, 1e-13 * size)
    assert_closest(scene_of(BALL, shift(scale=size), shift(size, scale=size)), points * size, 1e-13 * size)


def test_a_small_mesh_on_a_vast_floor_and_thin_triangles_in_pieces():
    rng = np.random.default_rng(0)
    spikes = rng.uniform(0, 2, (300, 1, 3)) + np.array([[0, 0, 0], [0.001, 0, 0], [6, 6, 6]])
    floor = Q[0] * 1e6 - [0, 0, 1], Q[1]
    assert_closest(scene_of((spikes.reshape(-1, 3), np.arange(900))), rng.uniform(0, 8, (60, 3)), 1e-12)
    assert_closest(scene_of(joined(scenes.torus(600), floor)), rng.uniform(-2, 2, (60, 3)), 1e-9)


def test_ties_go_to_the_lowest_object_and_triangle():
    rng = np.random.default_rng(0)
    vertices, indices = C[0], rng.permutation(C[1])
    scene = scene_of((vertices, indices), None, None)
    for point in np.stack(np.meshgrid(*[np.arange(-4, 5) / 2] * 3), axis=-1).reshape(-1, 3):
        hit = scene.closest(point)
        alone = [scene_of((vertices, row)).closest(point)["t"] for row in indices]
        gaps = abs(point) - 1
        assert hit["t"] == (np.linalg.norm(gaps.clip(0)) if gaps.max() > 0 else -gaps.max())
        assert (hit["object"], hit["triangle"]) == (
            0,
            np.argmax(np.isclose(alone, hit["t"], rtol=0, atol=1e-9)),
        )
    pair = scene_of(C, shift(6, scale=3), shift(-4))
    assert pair.closest((0, 0.3, 0.1))[["object", "t"]].tolist() == (0, 3)


def test_the_distance_is_zero_on_the_surface_and_only_there():
    scene = scene_of((np.array([[0, 0, 0], [3, 0, 7], [0, 5, 11]]), [0, 1, 2]))
    weights = np.array([[i, j] for i in range(17) for j in range(17 - i)]) / 16
    points = weights @ [[3, 0, 7], [0, 5, 11]]
    assert not scene.closest(points)["t"].any()
    points[:, 2] = np.nextafter(points[:, 2] + 1e-100, 99)
    assert scene.closest(points)["t"].all()
    assert scene_of(C).closest((0.1, np.nextafter(0.1, 1), 1))["t"] == 0


def test_triangles_with_no_area_are_segments_and_points():
    vertices = np.array([[0, 0, 0], [1, 1, 0], [2, 2, 0], [9, 0, 0], [0, 9, 0], [1e-9, 9, 0], [0, 20, 0.0]])
    scene = scene_of((vertices, [[0, 1, 2], [3, 3, 3], [4, 5, 6], [0, 0, 1]]))
    hits = assert_closest(scene, np.array([[2, 0, 0], [9, 3, 4], [1e-10, 10, 1], [5, 5, 0]]))
    np.testing.assert_allclose(hits["t"], [2**0.5, 5, 1, 18**0.5], rtol=1e-15)
    assert hits["normal"].tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert (
        np.isfinite(scene.signed_distance(vertices, rule="side")).all()
        and np.isfinite(scene.winding_number(vertices)).all()
    )
    assert scene_of((np.ones((3, 3)), [0, 1, 2])).closest((1, 4, 5))["t"] == 5


def test_skipped_triangles_are_not_there_and_alpha_holes_are():
    broken = scene_of((np.vstack([T[0] + 5, [np.nan] * 3]), [[0, 1, 3], [0, 1, 2]]), invalid="skip")
    assert broken.closest((0, 0, 0))[["triangle", "t"]].tolist() == (1, 75**0.5)
    assert scene_of(Q, texcoords=Q[0][:, :2], alpha=np.zeros((1, 1))).closest((0, 0, 2))["t"] == 2


def test_max_distance_is_inclusive_and_broadcasts():
    scene = scene_of(T)
    hits = scene.closest([(0, 0, 1), (0, 0, 2)], max_distance=1)
    assert hits["hit"].tolist() == [True, False] and hits["ray"].tolist() == [0, 1]
    assert_same(hits[1], scene.cast([(0, 0, 1)] * 2, (0, 0, 1))[1])
    found = scene.closest([(0, 0, 0), (0, 0, 2)], max_distance=[[0], [np.nextafter(2, 0)], [2]])["hit"]
    assert found.tolist() == [[True, False], [True, False], [True, True]]
    limited = scene_of(C).signed_distance([(0, 0, 0), (0, 0, 0.5), (0, 0, 1.5), (0, 0, 2)], max_distance=0.5)
    assert limited.tolist() == [-np.inf, -0.5, 0.5, np.inf]


@pytest.mark.parametrize("scene", [rp.Scene(), scene_of((np.empty((0, 3)), [])), scene_of(C)])
def test_a_scene_with_nothing_to_see(scene):
    scene.set_visible(scene.objects, False)
    points = np.zeros((2, 300, 3))
    assert not scene.closest(points)["hit"].any() and not scene.contains(points).any()
    assert (scene.signed_distance(points) == np.inf).all() and not scene.winding_number(points).any()
    assert scene.closest(np.empty((0, 3))).shape == scene.signed_distance([]).shape == (0,)


def test_fields_and_any_layout_of_points():
    scene, points = random_scene(0), np.random.default_rng(0).integers(-5, 5, (20, 30, 3))
    whole = scene.closest(points.astype(float))
    assert whole["ray"].ravel().tolist() == list(range(600))
    for given in (points, points.astype(">f4"), np.asfortranarray(points), points.tolist()):
        assert_same(scene.closest(given), whole)
    for fields in ("t", ("normal", "hit"), ("part", "ray", "front", "object", "u"), rp.HIT_DTYPE.names):
        some = scene.closest(points, fields=fields)
        for name in some.dtype.names:
            np.testing.assert_array_equal(some[name], whole[name])


def test_it_follows_moves_and_deformations():
    scene, rng = scene_of(BALL, None, shift(30)), np.random.default_rng(0)
    points = rng.uniform(-20, 40, (30, 3))
    for step in range(3):
        assert_closest(scene, points)
        scene.set_transforms(1, scenes.placements([20, step, 0], seed=step)[0])
        scene.mesh(0).set_vertices(BALL[0] * [1, 1 + step, 1] + rng.normal(0, step, BALL[0].shape))


def test_every_kernel_thread_count_and_order_gives_the_same_bits():
    rng, scene = np.random.default_rng(0), random_scene(3)
    scene.add(
        rp.Mesh(
            rng.uniform(-1, 1, (2000, 1, 3)).repeat(3, 1).reshape(-1, 3) + rng.normal(0, 0.05, (6000, 3)),
            np.arange(6000),
        )
    )
    points, order = rng.uniform(-4, 4, (3000, 3)), rng.permutation(3000)

    def answers(points):
        hits = scene.closest(points, fields=("t", "triangle", "object", "u", "v"))
        return hits, scene.signed_distance(points), scene.winding_number(points)

    expected = answers(points)
    try:
        for threads, kernel in enumerate(rp.kernels()):
            rp.set_kernel(kernel)
            rp.set_threads(1 + 3 * threads)
            for found, wanted in zip(answers(points[order]), expected, strict=True):
                assert found.tobytes() == wanted[order].tobytes()
    finally:
        rp.set_kernel(rp.kernels()[0])
        rp.set_threads(None)
    assert scene.winding_number(points[7]) == expected[2][7]


def test_fandisk_at_map_coordinates(models):
    mesh = rp.load(models / "real/fandisk.obj").mesh(0)
    arrays, (low, high) = (mesh.vertices, mesh.indices), mesh.aabb
    points = np.random.default_rng(0).uniform(low - 1, high + 1, (20000, 3))
    assert_closest(scene_of(arrays), points[:40])
    expected = scene_of(arrays).signed_distance(points)
    assert 0.01 < (expected < 0).mean() < 0.5
    for moved in (scene_of((mesh.vertices + MAP, mesh.indices)), scene_of(arrays, shift(*MAP))):
        np.testing.assert_allclose(moved.signed_distance(points + MAP), expected, rtol=0, atol=1e-8)
