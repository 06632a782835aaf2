"""Winding numbers against the sum of solid angles."""

import numpy as np
import pytest
from helpers import BALL, C, Q, corners_and_midpoints, icosphere, joined, loose, random_scene, scene_of
from plain_loops import winding_numbers
from surfaces import LATTICE, SHEAR, shrunk, terrain

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")


def around(scene, count, seed=0):
    """Points all through the scene's box, near its surfaces, and far away."""
    rng, (low, high) = np.random.default_rng(seed), scene.bounds
    size = np.linalg.norm(high - low)
    spread = rng.uniform(low - size / 9, high + size / 9, (count, 3))
    offsets = rng.normal(size=(count, 3)) * size * 10.0 ** rng.uniform(-7, 1, (count, 1))
    return np.vstack([spread, scene.closest(spread)["position"] + offsets])


def assert_winds(scene, points, error, dtype=np.longdouble):
    expected = winding_numbers(scene, points, dtype)
    np.testing.assert_allclose(scene.winding_number(points), expected, rtol=0, atol=error)


@pytest.mark.parametrize("seed", range(3))
def test_open_sheared_and_mirrored_instances(seed):
    scene = random_scene(seed, objects=6)
    scene.add(rp.Mesh(BALL[0] / 4, BALL[1][np.random.default_rng(seed).random(1280) < 0.8]), SHEAR)
    scene.set_visible(0, False)
    assert_winds(scene, around(scene, 40), 1e-9)


def test_closed_meshes_give_whole_numbers():
    points = [(0.5, 0.3, 0.3), (-0.5, 0, 0), (5, 0, 0)]
    overlapping = joined(C, (C[0] + [1, 0.1, 0.2], C[1]))
    assert scene_of(overlapping).winding_number(points).tolist() == [2, 1, 0]
    assert scene_of(C, np.diag([-1, 1, 1, 1])).winding_number(points).tolist() == [1, 1, 0]
    assert scene_of((C[0], C[1][:, ::-1])).winding_number(points).tolist() == [-1, -1, 0]
    assert scene_of(joined(C, C)).winding_number(points).tolist() == [2, 2, 0]


def test_a_boundary_that_circles_the_ray_many_times():
    angles = np.arange(400) * 0.3
    spiral = np.stack([np.cos(angles), np.sin(angles), angles / 100], axis=1)
    ramp = np.vstack([spiral, [0, 0, 0]]), [[400, i, i + 1] for i in range(399)]
    scene = scene_of(ramp)
    assert_winds(scene, around(scene, 200), 1e-9)
    assert scene.winding_number((0, 0, -0.01)) > 2


@pytest.mark.parametrize(
    "rows", [slice(None), slice(2, None), slice(1, None, 2)], ids=["closed", "box", "bits"]
)
def test_on_faces_edges_and_corners_a_triangle_that_holds_the_point_has_no_angle(rows):
    assert_winds(scene_of((C[0], C[1][rows])), LATTICE, 1e-12)
    far = shrunk((BALL[0] + 1e4, icosphere(divisions=3)[1]), 0.9)  # these two make the boundary long
    assert_winds(scene_of(joined((C[0], C[1][rows]), far, far)), LATTICE[::7], 1e-3, float)
    on_cube = scene_of(C).winding_number([(1, 0.3, 0.1), (1, 1, 0.3), (1, 1, 1)])
    np.testing.assert_allclose(on_cube, [1 / 2, 1 / 4, 1 / 8], atol=1e-15)


@pytest.mark.parametrize("long", [False, True])
def test_a_hair_from_a_boundary_edge(long):
    """Beside the edge of a half plane, at an angle a from it, the number is (pi - a) / (2 pi)."""
    far = shrunk((BALL[0] + 1e4, BALL[1]), 0.9)
    sheet = Q[0] + [0, 1, 0], Q[1]
    scene = scene_of(joined(sheet, far, far) if long else sheet)
    angles = np.linspace(0.1, 6.1, 50)
    for gap in (1e-8, 1e-12, 1e-40):
        points = np.stack([np.full(50, 0.3), gap * np.cos(angles), -gap * np.sin(angles)], axis=1)
        np.testing.assert_allclose(scene.winding_number(points), 0.5 - angles / (2 * np.pi), atol=1e-6)


def test_a_ray_that_meets_a_corner_or_the_boundary_is_cast_again():
    first = np.fmod(np.sqrt([2, 3, 5]), 1) - 0.5
    axes = np.array([first, np.cross(first, (1, 0, 0)), np.cross(first, (0, 1, 0))])
    faces = np.array([[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)])
    for rows in (faces, faces[:1], faces[1:]):
        scene = scene_of((np.vstack([axes, -axes]), rows))
        targets = corners_and_midpoints(np.vstack([axes, -axes]), faces)
        assert_winds(scene, np.vstack([targets - 2.5 * first, [0 * first, first / 2]]), 1e-9)


def soups():
    rng, torus = np.random.default_rng(0), scenes.torus(20000)
    ball = icosphere(1, 5)
    yield "shrunk torus", shrunk(torus, 0.999)
    yield "half flipped", (ball[0], np.where(rng.random((20480, 1)) < 0.5, ball[1], ball[1][:, ::-1]))
    yield "sieve", (ball[0], ball[1][rng.random(20480) < 0.7])
    yield "dust", loose(rng.uniform(-1, 1, (20000, 1, 3)) + rng.normal(0, 0.03, (20000, 3, 3)))
    yield "shards", loose(rng.uniform(-1, 1, (2000, 3, 3)))
    yield "onion", joined(*(shrunk(icosphere(1 + k / 50, 3), 0.99) for k in range(16)))
    yield "stack", joined(*((terrain(8, 0)[0] + [0, 0, k / 400], terrain(8, 0)[1]) for k in range(150)))
    yield "terrain", shrunk(terrain(100, 0.1), 0.99)
    yield "map", shrunk((torus[0] + [500000, 4000000, 100], torus[1]), 0.9)


@pytest.mark.parametrize("arrays", [pytest.param(arrays, id=name) for name, arrays in soups()])
@pytest.mark.slow
def test_a_long_boundary(arrays):
    for transform in (None, SHEAR):
        scene = scene_of(arrays, transform)
        assert_winds(scene, around(scene, 25), 1e-3, float)


def test_it_follows_a_deformation_that_opens_a_seam():
    vertices, indices = loose(C[0][C[1]])
    scene = scene_of((vertices, indices))
    assert scene.winding_number((0, 0, 0)) == 1 and scene.contains((0, 0, 0), rule="parity")
    scene.mesh(0).set_vertices(shrunk(C, 0.5)[0])
    assert_winds(scene, LATTICE[::50] + 0.01, 1e-12)
    assert not scene.contains((0, 0, 0), rule="parity")


def test_the_number_of_a_scan(models):
    scene = rp.load(models / "real/stanford-bunny.obj")
    assert_winds(scene, around(scene, 10), 1e-9, float)
