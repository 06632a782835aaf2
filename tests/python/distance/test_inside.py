"""The inside tests and the signs of distances, on closed meshes and on solids with flaws."""

import numpy as np
import pytest
from helpers import BALL, C, Q, T, icosphere, joined, loose, scene_of, shift
from plain_loops import winding_numbers
from surfaces import IN_CUBE, LATTICE, SHEAR, moved, placed, scene_with, shrunk, turned_over

import raypick as rp
from raypick import scenes

RULES = ["parity", "winding"]
R = turned_over(C)
pytestmark = pytest.mark.filterwarnings("error")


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
    for rule in RULES:
        assert not scene.contains(points, rule=rule).any()
    np.testing.assert_array_equal(scene.signed_distance(points, rule="winding"), np.abs(points)[:, 2])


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


@pytest.mark.parametrize("long", [False, True])
def test_the_sign_changes_across_the_mouth_of_an_open_mesh_where_there_is_no_surface(long):
    vertices, indices = icosphere(divisions=4 if long else 2)
    pot = vertices, indices[vertices[indices, 2].max(axis=1) < 8]
    scene = scene_of(shrunk(pot, 0.999) if long else pot, SHEAR)
    points = moved(np.random.default_rng(0).uniform((-1, -1, 5), (1, 1, 10), (150, 3)), SHEAR)
    numbers = winding_numbers(scene, points, float)
    clear = abs(numbers - 0.5) > 1e-3
    assert (numbers[clear] > 0.5).sum() > 20 and (numbers[clear] < 0.5).sum() > 20
    np.testing.assert_array_equal(scene.signed_distance(points[clear]) < 0, numbers[clear] > 0.5)


def test_a_long_boundary_gives_the_right_side_where_the_number_is_nearly_a_half():
    """A deep bowl's rim has 4,200 edges in the plane z = 0. In its mouth the number is just 1/2, whatever the
    transform, and it grows by at least h / 2 at a small depth h. That is far less than the error of 1e-3."""
    sides, rng = 4200, np.random.default_rng(0)
    around_z, down = np.meshgrid(np.arange(sides) * 2 * np.pi / sides, [0, 0.5, 1, np.pi / 2])
    x, y = np.cos(down) * np.cos(around_z), np.cos(down) * np.sin(around_z)
    vertices = np.stack([x, y, -4 * np.sin(down)], axis=-1).reshape(-1, 3)
    vertices[-sides:] = (0, 0, -4)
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


def test_the_default_rule_takes_closed_objects_by_parity_and_open_ones_by_winding():
    scene, points = scene_of(joined(C, placed(C, at=[1, 0.1, 0.2]))), [(-0.5, 0, 0), (0.5, 0, 0), (50, 0, 0)]
    scene.add(rp.Mesh(BALL[0], BALL[1][1:]), shift(50))
    assert scene.contains(points).tolist() == [True, False, True]
    assert scene.contains(points, rule="parity").tolist() == [True, False, False]
    assert scene.contains(points, rule="winding").tolist() == [True, True, True]
    assert scene.signed_distance(points[:2], rule="parity").tolist() == [-0.5, 0.5]
    scene.set_visible(1, False)
    assert scene.contains(points).tolist() == [True, False, False]


def test_a_bystander_changes_nothing():
    vertices, indices = scenes.torus()
    in_tube = (np.ptp(vertices[:, 0]) - np.ptp(vertices[:, 2])) / 2, 0, 0
    scene = scene_of((vertices, indices[1:]))
    assert scene.contains(in_tube)
    for arrays in C, R, Q, (C[0], C[1][2:, ::-1]):
        scene.add(rp.Mesh(*arrays), shift(100, scale=30))
        assert scene.contains(in_tube) and scene.signed_distance(in_tube) < 0


@pytest.mark.parametrize("transform", [np.eye(4), SHEAR], ids=["plain", "sheared"])
@pytest.mark.parametrize(
    "other",
    [
        placed(C, at=[1, 0.5, 0.3]),
        placed(C, [3, 0.4, 0.4]),  # it passes right through, with no corner inside
        placed(C, 0.5, [0.51, 0, 0]),  # it only just sticks out
        placed(C, 0.5, [2, 0, 0]),
        placed(C, 2, [2, 0.1, 0.1]),
    ],
    ids=["corner", "bar", "barely", "apart", "larger"],
)
def test_an_inside_out_solid_does_not_cancel_one_that_it_overlaps(other, transform):
    points = np.random.default_rng(0).uniform(-1.5, 2.5, (2000, 3))
    low, high = other[0].min(axis=0), other[0].max(axis=0)
    expected = (abs(points).max(axis=1) < 1) | ((low < points) & (points < high)).all(axis=1)
    for arrays in joined(C, turned_over(other)), joined(other, R):
        scene = scene_of(arrays, transform)
        np.testing.assert_array_equal(scene.signed_distance(moved(points, transform)) < 0, expected)


def test_an_inside_out_ball_that_sticks_out_of_another_within_its_box_is_no_cavity():
    scene = scene_of(joined(BALL, turned_over(placed(BALL, 0.3, [6, 6, 0]))))
    assert scene.contains([(5, 5, 0), (7.6, 7.6, 0)], rule="winding").all()


def test_cavities_stay_empty():
    cavity, centre = placed(R, 0.5), (0, 0, 0)
    bar = placed(C, [0.9, 0.1, 0.1], [1, 0, 0])  # from outside, through the wall and into the cavity
    hollow_and_inside_out = turned_over(joined(C, cavity))
    for arrays in (
        joined(C, cavity),
        hollow_and_inside_out,
        joined(hollow_and_inside_out, placed(C, 3, [9, 0, 0])),
        joined(C, cavity, bar),
        joined(placed(BALL, 0.09), cavity),  # near the wall, so each corner is tested
        joined((C[0], C[1][1:]), cavity, placed(C, 3, [9, 0, 0])),
    ):
        inside = scene_of(arrays).contains([centre, (0, 0.75, 0)], rule="winding")
        assert inside.tolist() == [False, True]
    with_island = scene_of(joined(C, cavity, placed(C, 0.1)))
    assert with_island.contains([centre, (0.3, 0, 0)], rule="winding").tolist() == [True, False]


def test_a_room_is_a_solid_with_a_cavity_unless_the_rule_is_side():
    scene, points = scene_of(joined(placed(R, 3), placed(C, 0.5))), [(2, 0, 0), (0, 0, 0), (4, 0, 0)]
    assert scene.signed_distance(points).tolist() == [-1, 0.5, 1]
    assert scene.signed_distance(points, rule="side").tolist() == [1, -0.5, -1]


def test_where_solids_overlap_a_distance_is_to_the_nearest_triangle_though_it_is_buried():
    assert scene_with(C, placed(C, at=[1, 0, 0])).signed_distance((0.9, 0, 0)) == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("arrays", "closed"),
    [
        (C, True),
        (joined(C, R), True),
        ((C[0], [*C[1], C[1][0]]), True),
        ((C[0], C[1][1:]), False),
        (joined(Q, turned_over(Q)), False),
        (joined(T, T), False),
    ],
)
def test_closed_means_what_the_parity_rule_sees(arrays, closed):
    scene = scene_of(arrays)
    assert scene.mesh(0).closed == closed
    assert scene.contains(arrays[0][arrays[1][-1]].mean(axis=0).round(1), rule="parity") == closed


def test_a_closed_mesh_that_cannot_be_oriented_is_seen_by_both_rules():
    """The real projective plane of six vertices, in one mesh with a cube that is far from it."""
    faces = [[0, i, i % 5 + 1] for i in range(1, 6)] + [[1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]
    scene = scene_of(joined(C, (np.random.default_rng(0).normal(size=(6, 3)) + 50, np.array(faces))))
    assert scene.mesh(0).closed
    for rule in None, *RULES:
        assert scene.contains([(0, 0, 0), (3, 3, 3)], rule=rule).tolist() == [True, False]
