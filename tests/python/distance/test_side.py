"""The rule "side": which side of the surface a point is on, at its closest point."""

import numpy as np
import pytest
from helpers import BALL, C, Q, T, joined, scene_of
from surfaces import (
    IN_CUBE,
    LATTICE,
    SHEAR,
    cut_into,
    height_field,
    loose,
    moved,
    placed,
    scene_with,
    terrain,
    turned_over,
)

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")

TURNED = scenes.placements([3, -2, 5], seed=1)[0]
TRANSFORMS = pytest.mark.parametrize(
    "transform", [np.eye(4), TURNED, SHEAR], ids=["plain", "turned", "sheared"]
)
NEEDLE = (
    np.array([[0, 0, 0], [0.1, 0, 0], [0, 0.02, 0], [0.3, 0.2, 3]]),
    np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]),
)


def around_needle():
    """Points near its corners and edges, and whether each is inside, by barycentric coordinates."""
    rng, corners = np.random.default_rng(0), NEEDLE[0]
    points = rng.dirichlet([0.2] * 4, 4000) @ corners + rng.normal(size=(4000, 3)) * 10 ** rng.uniform(
        -4, 0, (4000, 1)
    )
    weights = np.linalg.solve(corners[1:].T, points.T).T
    return points, (weights.min(axis=1) > 0) & (weights.sum(axis=1) < 1)


def with_a_fan(arrays, row, count):
    """One triangle cut into many that meet at its last corner. Its first edge gets T-junctions."""
    vertices, indices = arrays
    a, b, c = vertices[indices[row]]
    steps = a + np.arange(count + 1)[:, None] / count * (b - a)
    fan = np.stack([steps[:-1], steps[1:], np.tile(c, (count, 1))], axis=1)
    return joined((vertices, np.delete(indices, row, axis=0)), loose(fan))


def test_a_valley():
    scene = scene_of(height_field(lambda x, y: abs(x), 2))
    distances = scene.signed_distance([(0, 0, 0.2), (0, 0, -0.2)], rule="side")
    np.testing.assert_allclose(distances, [0.2 / 2**0.5, -0.2], rtol=1e-15)
    assert scene.contains([(0, 0, 0.2), (0, 0, -0.2), (0, 0, 0)], rule="side").tolist() == [False, True, True]


@TRANSFORMS
@pytest.mark.parametrize("height", [0.05, 0.5])
def test_above_and_below_a_terrain(transform, height):
    vertices, indices = terrain(40, height)
    vertices = vertices.astype(np.float32)
    on_it = np.vstack([vertices, vertices[indices].astype(float).mean(axis=1)])
    on_it = on_it[(abs(on_it[:, :2] - 0.5) < 0.45).all(axis=1)]
    for pieces in 1, 9:
        scene = scene_with(*cut_into((vertices, indices), pieces), transform=transform)
        for offset in 0.005, -0.005:
            points = moved(np.add(on_it, (0, 0, offset)), transform)
            expected = np.sign(offset) * scene.closest(points)["t"]
            np.testing.assert_array_equal(scene.signed_distance(points, rule="side"), expected)


@TRANSFORMS
@pytest.mark.parametrize(
    "parts",
    [
        [NEEDLE],
        [loose(NEEDLE[0][NEEDLE[1]])],
        cut_into(NEEDLE, 4),
        [with_a_fan(NEEDLE, 1, 16)],
        [(NEEDLE[0], np.vstack([NEEDLE[1], *[np.roll(NEEDLE[1][1], k) for k in range(3)]]))],
        [(NEEDLE[0], np.vstack([[[0, 3, 3], [3, 3, 3]], NEEDLE[1]]))],
    ],
    ids=["one mesh", "unwelded", "four objects", "a fan", "copies", "no area"],
)
def test_round_the_sharp_corners_of_a_needle(parts, transform):
    points, inside = around_needle()
    scene, points = scene_with(*parts, transform=transform), moved(points, transform)
    assert (
        scene.closest(points)["front"] == inside
    ).mean() > 0.05  # the nearest triangle alone is often wrong
    np.testing.assert_array_equal(scene.signed_distance(points, rule="side") < 0, inside)


def test_objects_with_transforms_of_their_own_meet_to_within_rounding():
    points, inside = around_needle()
    scene = rp.Scene()
    for seed, (vertices, indices) in enumerate(cut_into(NEEDLE, 4)):
        transform = scenes.placements([seed, 1, 0], seed=seed)[0] @ np.diag([1, 1, (-1) ** seed, 1])
        scene.add(rp.Mesh(moved(vertices, np.linalg.inv(transform)), indices[:, :: (-1) ** seed]), transform)
    np.testing.assert_array_equal(scene.contains(points, rule="side"), inside)


def test_over_a_face_and_a_hair_from_its_knife_edge():
    """The other face's edge is as near to within rounding, and the point is behind that face's plane."""
    knife = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, -0.01]]), [[1, 0, 3], [0, 1, 2]]
    points = np.stack([np.full(40, 0.3), np.logspace(-14, -5, 40), np.ones(40)], axis=1)
    for transform in np.eye(4), TURNED:
        assert (scene_of(knife, transform).signed_distance(moved(points, transform), rule="side") > 0).all()


def test_a_lattice_through_faces_edges_and_corners():
    np.testing.assert_array_equal(scene_of(C).contains(LATTICE, rule="side"), IN_CUBE)
    distances = scene_of(C).signed_distance(LATTICE)
    np.testing.assert_array_equal(scene_of(turned_over(C)).signed_distance(LATTICE, rule="side"), -distances)


@TRANSFORMS
def test_a_face_that_is_stored_for_each_side_has_no_behind(transform):
    hills, rng = terrain(10, 0.1), np.random.default_rng(0)
    points = hills[0][hills[1]].mean(axis=1) + rng.normal(size=(200, 3)) * 10 ** rng.uniform(-9, 0, (200, 1))
    scene = scene_of(joined(hills, turned_over(hills)), transform)
    assert (scene.signed_distance(moved(points, transform), rule="side") > 0).all()


def test_beside_a_sheet_and_beyond_the_limit():
    scene = scene_of(Q)
    assert scene.signed_distance([(3, 0, 0), (4, 0, -4), (4, 0, 4)], rule="side").tolist() == [2, -5, 5]
    found = scene.signed_distance([(0, 0, 2), (0, 0, -2), (0, 0, -1)], rule="side", max_distance=1)
    assert found.tolist() == [np.inf, -np.inf, -1]
    assert rp.Scene().signed_distance((0, 0, 0), rule="side") == np.inf
    assert scene_of((T[0], [0, 1, 1])).signed_distance((0, 0, -1), rule="side") == 1


def curved_open_surfaces():
    torus = scenes.torus(3000)
    yield "terrain", terrain(40, 0.2)
    yield "saddle", height_field(lambda x, y: x**2 - y**2, 20)
    yield "dome", placed((BALL[0], BALL[1][BALL[0][BALL[1], 2].min(axis=1) > -3]), 0.1)
    yield "half a torus", (torus[0], torus[1][torus[0][torus[1], 0].min(axis=1) > 0])


@pytest.mark.heavy
@pytest.mark.parametrize("arrays", [pytest.param(arrays, id=name) for name, arrays in curved_open_surfaces()])
def test_the_signs_are_those_of_libigl_and_vtk(arrays):
    import igl
    import pyvista

    used, indices = np.unique(arrays[1], return_inverse=True)
    vertices, indices = moved(arrays[0][used], TURNED), indices.reshape(-1, 3).astype(np.int64)
    scene, rng = scene_of((vertices, indices)), np.random.default_rng(0)
    points = rng.choice(vertices, 5000) + rng.normal(0, 0.15, (5000, 3))
    ours = scene.signed_distance(points, rule="side")
    assert 0.2 < (ours < 0).mean() < 0.8

    theirs = igl.signed_distance(points, vertices, indices, igl.SIGNED_DISTANCE_TYPE_PSEUDONORMAL)[0]
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-12)

    surface = pyvista.PolyData.from_regular_faces(vertices, indices)
    theirs = pyvista.PolyData(points).compute_implicit_distance(surface)["implicit_distance"]
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-12)
