"""Winding numbers against the sum of solid angles, and the inside tests and signed distances on them."""

import numpy as np
import pytest
from helpers import BALL, C, Q, corners_and_midpoints, icosphere, joined, random_scene, scene_of, shift
from plain_loops import winding_numbers

import raypick as rp
from raypick import scenes

RULES = ["parity", "winding"]
LATTICE = np.stack(np.meshgrid(*[np.arange(-6, 7) / 4] * 3), axis=-1).reshape(-1, 3)
IN_CUBE = abs(LATTICE).max(axis=1) <= 1
SHEAR = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])
pytestmark = pytest.mark.filterwarnings("error")


def loose(corners):
    return corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)


def shrunk(arrays, factor):
    """No two triangles share an edge."""
    corners = arrays[0][arrays[1]]
    return loose(corners + (1 - factor) * (corners.mean(axis=1, keepdims=True) - corners))


def terrain(side, height):
    x, y = np.indices((side + 1, side + 1)).reshape(2, -1)
    first = ((side + 1) * x + y)[(x < side) & (y < side)]
    vertices = np.stack([x / side, y / side, height * np.sin(9 * x / side) * np.cos(7 * y / side)], axis=1)
    return vertices, (first[:, None] + [0, side + 1, side + 2, 0, side + 2, 1]).reshape(-1, 3)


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


# ---- Winding numbers ----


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


# ---- Inside ----


def flawed_balls():
    vertices, indices = BALL
    a, b, c = indices[0]
    middle, extra = (vertices[a] + vertices[b]) / 2, len(vertices)
    yield "a hole", (vertices, indices[1:])
    yield "a seam", (np.vstack([vertices, np.nextafter(vertices[a], 99)]), [[extra, b, c], *indices[1:]])
    yield "a T-junction", (np.vstack([vertices, middle]), [[a, extra, c], [extra, b, c], *indices[1:]])
    yield "inside out", (vertices, indices[1:, ::-1])
    yield "a soup", shrunk(icosphere(divisions=4), 0.99)


@pytest.mark.parametrize("arrays", [pytest.param(arrays, id=name) for name, arrays in flawed_balls()])
def test_a_ball_with_a_flaw_has_an_inside(arrays):
    points = np.random.default_rng(0).uniform(-12, 12, (3000, 3))
    radii = np.linalg.norm(points, axis=1)
    points, radii = points[abs(radii - 10) > 0.2], radii[abs(radii - 10) > 0.2]
    scene = scene_of(arrays)
    np.testing.assert_array_equal(scene.contains(points), radii < 10)
    np.testing.assert_array_equal(scene.signed_distance(points) < 0, radii < 10)
    assert not scene.contains(points, rule="parity").any()


def test_the_middle_of_a_scan_is_inside(models):
    scene = rp.load(models / "real/stanford-bunny.obj")
    assert not scene.mesh(0).closed and scene.contains(scene.mesh(0).vertices.mean(axis=0))
    assert_winds(scene, around(scene, 10), 1e-9, float)


def test_the_rules_differ_where_a_mesh_overlaps_itself_or_is_made_of_parts():
    scene = scene_of(joined(C, (C[0] + [1, 0.1, 0.2], C[1])))
    assert [scene.contains((0.5, 0.3, 0.3), rule=rule) for rule in (None, *RULES)] == [False, False, True]
    assert scene.signed_distance((0.5, 0.3, 0.3)) == -0.5
    faces = rp.Scene()
    for pair in C[1].reshape(6, 2, 3):
        faces.add(rp.Mesh(C[0], pair))
    points = LATTICE + 0.01
    np.testing.assert_array_equal(faces.contains(points), abs(points).max(axis=1) < 1)
    faces.add(rp.Mesh(C[0] / 2, C[1][:, ::-1]))  # this one's number is -1, which cancels the others'
    assert faces.contains((0, 0, 0), rule="winding")


@pytest.mark.parametrize("arrays", [Q, (Q[0], np.vstack([Q[1], Q[1][:, ::-1]])), joined(Q, Q), "long"])
def test_a_sheet_has_no_inside(arrays):
    if arrays == "long":  # a strip of 2,100 squares, between two wide margins
        x = np.linspace(-1, 1, 2101)
        vertices = np.stack(np.meshgrid(x, [-1, -0.001, 0.001, 1], [0], indexing="ij"), axis=-1).reshape(
            -1, 3
        )
        arrays = (
            vertices,
            np.add.outer(np.add.outer(4 * np.arange(2100), [0, 1, 2]), [0, 4, 5, 0, 5, 1]).ravel(),
        )
    points = [(0.1, 0, sign * height) for sign in (-1, 1) for height in (1e-3, 1e-5, 1e-17, 0)]
    scene = scene_of(arrays)
    for rule in (None, *RULES):
        assert not scene.contains(points, rule=rule).any()
    np.testing.assert_array_equal(scene.signed_distance(points), np.abs(points)[:, 2])


def cubes():
    vertices, indices = C
    both, rng = np.vstack([indices, indices[:, ::-1]]), np.random.default_rng(0)
    yield "plain", C
    yield "unwelded", loose(vertices[indices])
    yield "inside out", (vertices, indices[:, ::-1])
    yield "twice", joined(C, C)
    yield "three times", joined(C, C, C)
    yield "double-sided", (vertices, both)
    yield "double-sided and shuffled", (vertices, rng.permutation(both))
    yield "one twice", (vertices, [*indices, np.roll(indices[3], 1)])
    yield "one backwards first", (vertices, [indices[3, ::-1], *indices])
    for rows in [0], [3, 7], [0, 1, 2, 6, 9]:
        yield (
            f"{rows} turned over",
            (vertices, np.where(np.isin(np.arange(12), rows)[:, None], indices[:, ::-1], indices)),
        )
    yield "with a point and a line", (vertices, [*indices, [0, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize("arrays", [pytest.param(arrays, id=name) for name, arrays in cubes()])
def test_a_lattice_through_faces_edges_and_corners(arrays):
    gaps = abs(LATTICE) - 1
    expected = np.linalg.norm(gaps.clip(0), axis=1) + gaps.max(axis=1).clip(max=0)
    for transform, points in (
        (None, LATTICE),
        (np.diag([-4, 4, 4, 1]) @ shift(y=8), 4 * LATTICE + [0, 32, 0]),
    ):
        scene = scene_of(arrays, transform)
        for rule in (None, *RULES):
            np.testing.assert_array_equal(scene.contains(points, rule=rule), IN_CUBE)
        np.testing.assert_array_equal(
            scene.signed_distance(points), expected * (1 if transform is None else 4)
        )


def test_in_the_plane_of_a_face():
    assert scene_of(C).signed_distance([(-2, -2, -1), (2, 1, 1)]).tolist() == [2**0.5, 1]


@pytest.mark.parametrize("rule", RULES)
def test_a_wall_that_two_solids_share_is_no_duplicate(rule):
    vertices, indices = joined(C, (C[0] * [-1, 1, 1] + [2, 0, 0], C[1][:, ::-1]))
    points = LATTICE * [2, 1, 1] + [1, 0, 0]
    for copies in indices[:0], indices, *indices[:12, None]:
        scene = scene_of((vertices, np.vstack([indices, copies])))
        np.testing.assert_array_equal(scene.contains(points, rule=rule), IN_CUBE)


def test_a_cavity_stays_one_when_its_first_triangle_is_turned_over():
    scene = scene_of(joined((2 * C[0], C[1]), (C[0], np.vstack([C[1][:1], C[1][1:, ::-1]]))))
    assert scene.signed_distance([(0, 0, 0), (1.5, 0, 0), (3, 0, 0)]).tolist() == [1, -0.5, 1]


def test_a_slanted_solid_has_the_right_sign_one_rounding_from_its_surface():
    corners = np.vstack([np.eye(3), -np.eye(3)])
    faces = [[x, y, z][:: 1 if (x + y + z) % 2 else -1] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    scene = scene_of((corners, faces))
    for factor in (1, 1 - 2**-52, 1 + 2**-52):
        points = LATTICE.copy()
        points[:, 0] *= factor
        excess = abs(LATTICE).sum(axis=1) - 1 + abs(points[:, 0]).astype(np.longdouble) - abs(LATTICE[:, 0])
        np.testing.assert_array_equal(np.sign(scene.signed_distance(points)), np.sign(excess))


def test_signs_that_are_handed_on_between_points_are_those_of_contains():
    scene = scenes.crowd(rp.Mesh(*scenes.torus()), 8)
    points = np.random.default_rng(0).uniform(*scene.bounds, (50000, 3))
    for limit in (np.inf, 0.2, 0):
        np.testing.assert_array_equal(
            scene.signed_distance(points, max_distance=limit) < 0, scene.contains(points)
        )


def moved(points, transform):
    return points @ transform[:3, :3].T + transform[:3, 3]


@pytest.mark.parametrize("long", [False, True])
def test_the_sign_changes_across_the_mouth_of_an_open_mesh_where_there_is_no_surface(long):
    vertices, indices = icosphere(divisions=4 if long else 2)
    pot = vertices, indices[vertices[indices, 2].max(axis=1) < 5]
    scene = scene_of(shrunk(pot, 0.999) if long else pot, SHEAR)
    points = moved(np.random.default_rng(0).uniform((-1, -1, 2), (1, 1, 6), (150, 3)), SHEAR)
    numbers = winding_numbers(scene, points, float)
    clear = abs(numbers - 0.5) > 1e-3
    assert (numbers[clear] > 0.5).sum() > 20 and (numbers[clear] < 0.5).sum() > 20
    np.testing.assert_array_equal(scene.signed_distance(points[clear]) < 0, numbers[clear] > 0.5)


def test_a_long_boundary_gives_the_right_side_where_the_number_is_nearly_a_half():
    """A bowl's rim has 4,200 edges in the plane z = 0. In its mouth the number is just 1/2, whatever the
    transform, and it grows by at least h / 2 at a small depth h. That is far less than the error of 1e-3."""
    sides, rng = 4200, np.random.default_rng(0)
    around_z, down = np.meshgrid(np.arange(sides) * 2 * np.pi / sides, [0, 0.5, 1, np.pi / 2])
    x, y = np.cos(down) * np.cos(around_z), np.cos(down) * np.sin(around_z)
    vertices = np.stack([x, y, -np.sin(down)], axis=-1).reshape(-1, 3)
    vertices[-sides:] = (0, 0, -1)
    here = np.arange(3 * sides).reshape(3, sides)
    beside = np.roll(here, -1, axis=1)
    indices = np.stack([here, here + sides, beside, beside, here + sides, beside + sides], axis=-1)
    points = np.column_stack([rng.uniform(-0.65, 0.65, (200, 2)), rng.choice([-2e-5, 2e-5], 200)])
    for transform in np.eye(4), SHEAR:
        scene = scene_of((vertices, indices.reshape(-1, 3)), transform)
        inside = scene.contains(moved(points, transform), rule="winding")
        np.testing.assert_array_equal(inside, points[:, 2] < 0)


def test_zero_and_minus_zero_are_the_same_coordinate():
    rng = np.random.default_rng(0)
    vertices, indices = loose(BALL[0][BALL[1]])
    for axis in range(3):
        signed, zeros = vertices + 0.0, vertices[:, axis] == 0
        signed[zeros, axis] = rng.choice([-0.0, 0.0], zeros.sum())
        assert 0 < np.signbit(signed[zeros, axis]).sum() < zeros.sum()
        scene, points = scene_of((signed, indices), SHEAR), moved(np.array([(1, 2, 3), (9, 9, 9)]), SHEAR)
        assert scene.mesh(0).closed
        assert scene.contains(points, rule="parity").tolist() == [True, False]


def test_the_default_rule_warns_when_it_leaves_an_open_mesh_out():
    scene, points = scene_of(C), [(0, 0, 0), (50, 0, 0)]
    scene.add(rp.Mesh(BALL[0], BALL[1][1:]), shift(50))
    with pytest.warns(UserWarning, match=r'object 1.*rule="winding"') as caught:
        assert scene.contains(points).tolist() == [True, False]
    assert caught[0].filename == __file__
    assert [scene.contains(points, rule=rule).tolist() for rule in RULES] == [[True, False], [True, True]]
    scene.set_visible([0, 1], [True, False])
    assert scene.contains(points).tolist() == [True, False]
    scene.set_visible([0, 1], [False, True])
    assert scene.contains(points).tolist() == [False, True]
