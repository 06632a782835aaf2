"""Which open surfaces are solids with holes and which are sheets, however they are cut into objects."""

import numpy as np
import pytest
from helpers import BALL, C, Q, icosphere, joined, scene_of, shift
from surfaces import (
    IN_CUBE,
    LATTICE,
    SHEAR,
    cut_into,
    height_field,
    moved,
    placed,
    scene_with,
    shrunk,
    terrain,
    turned_over,
)

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")

UNIT_BALL = placed(BALL, 0.1)
HEIGHTS = UNIT_BALL[0][UNIT_BALL[1], 2].mean(axis=1)
SCAN = UNIT_BALL[0], UNIT_BALL[1][HEIGHTS < 0.97]  # a ball with a hole at its top
NO_LID = C[0], C[1][C[0][C[1], 2].min(axis=1) < 1]
HILLS = height_field(lambda x, y: 0.1 * np.sin(5 * x) * np.cos(4 * y))
CRATER = height_field(lambda x, y: -1.5 * np.exp(-20 * (x**2 + y**2)))
SHEETS = {
    "valley": height_field(lambda x, y: abs(x), 2),
    "terrain": terrain(30, 0.05),
    "rough terrain": terrain(30, 0.4),
    "terrain in shreds": shrunk(terrain(30, 0.1), 0.99),
    "crater": CRATER,
    "bowl": height_field(lambda x, y: x**2 + y**2),
    "scan from one side": (UNIT_BALL[0], UNIT_BALL[1][HEIGHTS > 0]),
}
TURNED = scenes.placements([3, -2, 5], seed=1)[0]
POINTS = np.random.default_rng(0).uniform(-1.3, 1.3, (1500, 3))
RADII = np.linalg.norm(POINTS, axis=1)
CLEAR = (abs(RADII - 1) > 0.1) & (POINTS[:, 2] < 0.8)


def assert_is_the_ball(scene, transform=None):
    points = POINTS[CLEAR] if transform is None else moved(POINTS[CLEAR], transform)
    np.testing.assert_array_equal(scene.contains(points), RADII[CLEAR] < 1)
    np.testing.assert_array_equal(scene.signed_distance(points, rule="winding") < 0, RADII[CLEAR] < 1)


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize("pieces", [1, 7])
@pytest.mark.parametrize("transform", [np.eye(4), TURNED, SHEAR], ids=["plain", "turned", "sheared"])
def test_a_sheet_has_no_inside_and_says_so(name, pieces, transform):
    vertices, indices = SHEETS[name]
    centres = vertices[indices].mean(axis=1)
    points = moved(np.vstack([centres - [0, 0, -0.005], centres - [0, 0, 0.005], POINTS[:100]]), transform)
    for arrays in (vertices.astype(np.float32), indices), turned_over(SHEETS[name]):
        scene = scene_with(*cut_into(arrays, pieces, axis=(1, 0.3, 0)), transform=transform)
        with pytest.warns(UserWarning, match='nothing but sheets.*rule="side"') as caught:
            assert not scene.contains(points).any()
        assert caught[0].filename == __file__
        with pytest.warns(UserWarning, match='object 0 is a sheet.*rule="side"'):
            distances = scene.signed_distance(points)
        np.testing.assert_array_equal(distances, scene.closest(points)["t"])
        np.testing.assert_array_equal(distances, scene.signed_distance(points, rule="winding"))


def test_the_pit_of_a_crater_is_no_solid_when_it_is_an_object_of_its_own():
    vertices, indices = CRATER
    in_pit = vertices[indices, 2].mean(axis=1) < -0.3
    pit, plain, point = (vertices, indices[in_pit]), (vertices, indices[~in_pit]), (0, 0, -1)
    assert scene_with(pit).contains(point)
    assert not scene_with(pit, plain).contains(point, rule="winding")


@pytest.mark.parametrize("pieces", [1, 2, 5, 40])
@pytest.mark.parametrize("transform", [np.eye(4), TURNED, SHEAR], ids=["plain", "turned", "sheared"])
@pytest.mark.parametrize("inverted", [False, True])
def test_a_scan_is_a_solid_however_it_is_cut(pieces, transform, inverted):
    for arrays in SCAN, shrunk(SCAN, 0.98):
        parts = cut_into(turned_over(arrays) if inverted else arrays, pieces)
        scene = scene_with(*parts, transform=transform)
        assert_is_the_ball(scene, transform)
        assert scene.signed_distance(moved(np.zeros(3), transform)) < 0


def test_a_solid_in_as_many_objects_as_triangles_and_in_any_order():
    vertices, indices = icosphere(1, 1)
    rows = np.random.default_rng(0).permutation(80)
    scene = scene_with(*[(vertices, indices[[row]]) for row in rows])
    assert scene.contains(0.9 * vertices).all() and not scene.contains(1.1 * vertices).any()
    assert (scene.signed_distance(0.9 * vertices[indices].mean(axis=1)) < 0).all()


def test_a_small_patch_joins_the_one_face_that_it_fills_a_hole_in():
    """The lid has been merged with the walls already when its turn comes, and the patch sorts after them."""
    vertices, indices = height_field(lambda x, y: 0 * x + 1, 10)
    in_patch = (abs(vertices[indices].mean(axis=1)[:, :2] - (0.5, 0.1)) < 0.1).all(axis=1)
    faces = [(C[0], pair) for pair in NO_LID[1].reshape(5, 2, 3)]
    for place in range(6):
        parts = [
            *faces[:place],
            (vertices, indices[~in_patch]),
            *faces[place:],
            (vertices, indices[in_patch]),
        ]
        scene = scene_with(*parts, transform=np.diag([1.5, 1, 1, 1]))
        assert scene.signed_distance((0.75, 0.1, 0.99)) < 0  # with no warning that the patch is a sheet


def test_scans_that_overlap_count_together():
    sides = UNIT_BALL[0][UNIT_BALL[1]].mean(axis=1) @ np.vstack([np.eye(3), -np.eye(3)]).T
    parts = [(UNIT_BALL[0] * (1 + k / 1e3), UNIT_BALL[1][sides[:, k] > 0.5]) for k in range(6)]
    assert_is_the_ball(scene_with(*parts))


@pytest.mark.parametrize("arrays", [C, turned_over(C)], ids=["outwards", "inwards"])
def test_groups_in_a_file_change_no_sign(arrays, load):
    lines = [f"v {x} {y} {z}" for x, y, z in arrays[0]]
    for row, (a, b, c) in enumerate(arrays[1] + 1):
        lines += [f"g side{row}"] * (row % 2 == 0) + [f"f {a} {b} {c}"]
    scene = load("cube.obj", "\n".join(lines).encode())
    assert len(scene.objects) == 6 and scene.signed_distance((0, 0, 0)) == -1
    np.testing.assert_array_equal(scene.contains(LATTICE), IN_CUBE)
    np.testing.assert_array_equal(scene.signed_distance(LATTICE), scene_of(arrays).signed_distance(LATTICE))


def test_a_cube_of_turned_and_mirrored_instances_of_one_square():
    transforms = []
    for axis in range(3):
        for side in 1, -1:
            matrix = np.eye(4)
            matrix[:3, :3] = np.roll(np.diag([1, 1, side]), axis, axis=0)
            transforms.append(TURNED @ matrix @ shift(z=1))
    inside = scene_of(Q, *transforms).contains(moved(POINTS, TURNED))
    np.testing.assert_array_equal(inside, abs(POINTS).max(axis=1) < 1)


def test_a_box_with_no_lid_is_a_solid_up_to_its_rim_but_a_tray_is_a_sheet():
    on_floor = NO_LID[0][NO_LID[1], 2].max(axis=1) < 1
    floor, walls = (C[0], NO_LID[1][on_floor]), (C[0], NO_LID[1][~on_floor])
    for scene in scene_with(NO_LID), scene_with(floor, walls), scene_with(turned_over(NO_LID)):
        np.testing.assert_array_equal(scene.contains(POINTS), abs(POINTS).max(axis=1) < 1)
    # The rim spans 4 of an area of 4 + 16 s. That is 35% at s = 0.464.
    for s, is_solid in (0.47, True), (0.46, False):
        for scene in scene_of(NO_LID, np.diag([1, 1, s, 1])), scene_of(placed(NO_LID, [1, 1, s])):
            assert scene.contains((0, 0, 0), rule="winding") == is_solid


def test_the_inner_wall_of_a_cup_counts_with_the_outer_one():
    inner = turned_over(placed(NO_LID, [0.8, 0.8, 0.9], [0, 0, 0.1]))
    points = [(0, 0, 0), (0.9, 0, 0), (0, 0, -0.9), (1.1, 0, 0)]
    for scene in scene_with(NO_LID, inner), scene_with(joined(NO_LID, inner)):
        assert scene.contains(points).tolist() == [False, True, True, False]


def test_a_thin_shell_with_holes_keeps_its_inside():
    """The cones to the holes have more volume than the shell has, so its volume has the wrong sign."""
    vertices, indices = icosphere(1, 4)
    outer = vertices, indices[abs(vertices[indices, 2]).max(axis=1) < 0.92]
    scene = scene_of(shrunk(joined(outer, turned_over((0.99 * vertices, indices))), 0.9999))
    assert scene.contains([(0.995, 0, 0), (0, 0, 0), (1.1, 0, 0)]).tolist() == [True, False, False]


def test_a_solid_has_one_orientation():
    """Outside a dent in a wall that has no counterpart, the number is below -1/2. That is not inside."""
    cup = turned_over(placed(height_field(lambda x, y: x**2 + y**2, 6), 0.15, [0.85, 0.85, 0.3]))
    point = (0.85, 0.85, 0.32)
    for arrays, sign in (joined(SCAN, turned_over(cup)), 1), (joined(turned_over(SCAN), cup), -1):
        scene = scene_of(arrays)
        assert sign * scene.winding_number(point) < -0.6
        assert scene.contains([point, (0, 0, 0)]).tolist() == [False, True]


@pytest.mark.parametrize("solid", [SCAN, turned_over(SCAN), UNIT_BALL], ids=["open", "inverted", "closed"])
@pytest.mark.parametrize("ground_at", [0, 7.5], ids=["in the middle", "at the edge"])
def test_a_solid_that_stands_in_a_terrain_keeps_its_inside_and_gives_the_terrain_none(solid, ground_at):
    ground = placed(HILLS, 8, [ground_at, 0, 0.5])
    for scene in scene_with(solid, ground), scene_with(joined(solid, ground)):
        assert_is_the_ball(scene)
        assert scene.signed_distance((0, 0, -0.95)) < 0  # with no warning: the solid is nearer
        with pytest.warns(UserWarning, match=f"object {scene.objects[-1]} is a sheet"):
            assert scene.signed_distance((5, 5, 0)) > 0


def test_a_large_solid_does_not_take_in_a_sheet_that_is_only_within_its_box():
    under_hills = HILLS[0][HILLS[0][:, 2] > 0.05] * 0.2 + [0.9, 0.9, -0.701]
    scene = scene_with(SCAN, placed(HILLS, 0.2, [0.9, 0.9, -0.7]))
    assert not scene.contains(under_hills).any()


def test_solids_that_face_opposite_ways_both_have_an_inside():
    small = turned_over(placed(SCAN, 0.3, [0.8, 0.8, -0.8]))
    points = [(0, 0, 0), (0.8, 0.8, -0.8), (0.8, -0.8, -0.8)]
    for scene in scene_with(SCAN, small), scene_with(joined(SCAN, small)):
        assert scene.contains(points).tolist() == [True, True, False]


def test_groups_follow_edits():
    scene = scene_with(*cut_into(SCAN, 2))
    assert scene.contains((0, 0, 0))
    scene.set_transforms([1], [shift(z=9)])
    assert not scene.contains((0, 0, -0.5), rule="winding")
    scene.mesh(1).set_vertices(SCAN[0] - [0, 0, 9])
    assert scene.contains((0, 0, -0.5))


def test_the_bunny_is_a_solid_and_what_a_scanner_sees_of_it_is_a_sheet(models):
    whole = rp.load(models / "real/stanford-bunny.obj")
    vertices, indices = whole.mesh(0).vertices, whole.mesh(0).indices
    points = np.random.default_rng(0).uniform(*whole.bounds, (3000, 3))
    expected = whole.winding_number(points) > 0.5
    for scene in whole, scene_with(*cut_into(turned_over((vertices, indices)), 5)):
        np.testing.assert_array_equal(scene.contains(points), expected)
    for direction in np.vstack([np.eye(3), -np.eye(3)]):
        seen = ~whole.occluded(vertices[indices].mean(axis=1), direction, leave=True)
        with pytest.warns(UserWarning, match="nothing but sheets"):
            assert not scene_of((vertices, indices[seen])).contains(points).any()
