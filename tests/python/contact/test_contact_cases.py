"""Contact between shapes whose answers are known."""

import math
import pickle

import numpy as np
import pytest
from all_pairs import assert_is_consistent
from helpers import BALL, C, Q, T, icosphere, joined, scene_of, shift

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")

UNIT = (C[0] + 1) / 2, C[1]
WHOLE_SHEAR = np.array([[1, 2, 0, 0], [0, 1, 3, 0], [1, 2, 1, 0], [0, 0, 0, 1.0]])
TURNED = scenes.placements([3, -2, 5], seed=1)[0]
SHEARED = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])
TOUCHING = {"face": (1, 0.5, 0.25), "edge": (1, 1, 0.5), "corner": (1, 1, 1)}


def scaled(arrays, scale, at=0, inwards=False):
    return arrays[0] * scale + at, arrays[1][:, ::-1] if inwards else arrays[1]


HOLLOW = joined(C, scaled(C, 0.75, inwards=True))


@pytest.mark.parametrize("place", TOUCHING.values(), ids=TOUCHING)
@pytest.mark.parametrize("world", [np.eye(4), WHOLE_SHEAR], ids=["plain", "sheared"])
def test_cubes_that_touch_collide(place, world):
    scene = scene_of(UNIT, world, world @ shift(*place))
    assert scene.collides()
    contact = scene.clearance()
    assert (contact["distance"], contact["objects"].tolist()) == (0, [0, 1])
    assert_is_consistent(contact, scene, scene)
    assert scene.contacts().tobytes() == contact.tobytes()
    assert len(scene.intersections())


@pytest.mark.parametrize("place", TOUCHING.values(), ids=TOUCHING)
@pytest.mark.parametrize(("origin", "hair"), [((0, 0, 0), 1e-12), ((5e5, 4e6, 300), 1e-6)])
@pytest.mark.parametrize("baked", [False, True])
def test_cubes_a_hair_apart_do_not(place, origin, hair, baked):
    other = np.add(origin, place) + (hair, 0, 0)  # noqa: RUF005
    gap = other[0] - (origin[0] + 1)
    if baked:
        scene = rp.as_scene([rp.Mesh(*scaled(UNIT, 1, at)) for at in (origin, other)])
    else:
        scene = scene_of(UNIT, shift(*origin), shift(*other))
    assert not scene.collides()
    assert len(scene.contacts()) == len(scene.intersections()) == 0
    assert scene.clearance()["distance"] == gap == pytest.approx(hair, rel=1e-3)
    assert scene.collides(margin=gap)
    assert not scene.collides(margin=np.nextafter(gap, 0))


def test_a_shallow_crossing_and_an_overlap_in_one_plane():
    tilted = np.array([[-0.2, 0.2, -0.5e-4], [0.8, 0.2, 0.5e-4], [0.3, 0.6, 0]])
    (crossing,) = scene_of(T).intersections(scene_of((tilted, T[1])))
    assert not crossing["coplanar"]
    np.testing.assert_allclose(
        sorted(crossing["segment"].tolist(), key=lambda p: p[1]), [[0.3, 0.2, 0], [0.3, 0.6, 0]], atol=1e-15
    )
    (overlap,) = scene_of(T, None, shift(0.25, 0.25)).intersections()
    assert overlap["coplanar"]
    assert (overlap["objects"].tolist(), overlap["triangles"].tolist()) == ([0, 1], [0, 0])


@pytest.mark.parametrize("length", [2, 100, 1e6])
@pytest.mark.parametrize("world", [np.eye(4), TURNED], ids=["plain", "turned"])
def test_crossed_bars(length, world):
    scene = scene_of(C, world @ np.diag([length, 1, 1, 1]), world @ shift(z=2.5) @ np.diag([1, length, 1, 1]))
    contact = scene.clearance()
    assert contact["distance"] == pytest.approx(0.5, abs=1e-15 * length)
    assert_is_consistent(contact, scene, scene, error=1e-14 * length)


def test_margin_and_max_distance_are_inclusive():
    scene = scene_of(C, None, shift(2.5, 0.5, 0.25))
    below = np.nextafter(0.5, 0)
    assert (bool(scene.collides(margin=0.5)), bool(scene.collides(margin=below))) == (True, False)
    assert (len(scene.contacts(margin=0.5)), len(scene.contacts(margin=below))) == (1, 0)
    assert scene.clearance(max_distance=0.5)["distance"] == 0.5
    miss = scene.clearance(max_distance=below)
    assert not miss
    assert (miss["nested"], miss["distance"]) == (False, math.inf)
    assert miss["objects"].tolist() == miss["triangles"].tolist() == [-1, -1]
    assert np.isnan(miss["positions"]).all()
    assert repr(miss).startswith("Hit(hit=False, nested=False, objects=[-1, -1]")


def test_ties_go_to_the_lowest_objects_and_then_the_lowest_triangles():
    contact = scene_of(Q, shift(z=9), shift(z=1), shift(z=2), shift(z=3), shift(z=0)).clearance()
    assert (contact["objects"].tolist(), contact["triangles"].tolist(), contact["distance"]) == (
        [1, 2],
        [0, 0],
        1,
    )
    places = np.random.default_rng(0).permutation(np.arange(300.0))
    row = scene_of(C, *(shift(2 * x) for x in places))
    expected = [0, np.flatnonzero(abs(places - places[0]) == 1)[0]]
    assert row.clearance()["objects"].tolist() == expected
    assert row.clearance(row.without(range(100)))["objects"].tolist() == min(
        [i, j] for i in range(300) for j in range(100, 300) if abs(places[i] - places[j]) == 1
    )


# ---- One inside another ----


@pytest.mark.parametrize("world", [np.eye(4), TURNED, SHEARED], ids=["plain", "turned", "mirrored"])
@pytest.mark.parametrize("inner", [0, 1])
def test_a_cube_inside_another_is_nested(world, inner):
    scene = scene_of(C, *[world @ shift(scale=0.5), world][:: 1 - 2 * inner])
    contact = scene.clearance()
    assert (contact["hit"], contact["nested"], contact["distance"]) == (True, True, 0)
    assert contact["triangles"][1 - inner] == -1
    own = (np.linalg.inv(scene.transform(inner)) @ [*contact["positions"][0], 1])[:3]
    assert np.isclose(C[0][C[1][contact["triangles"][inner]]], own).all(axis=1).any()
    assert contact["positions"][0].tolist() == contact["positions"][1].tolist()
    assert scene.collides()
    assert scene.contacts().tobytes() == contact.tobytes()
    assert not scene.collides(solid=False)
    assert len(scene.contacts(solid=False)) == len(scene.intersections()) == 0
    if world is not SHEARED:
        assert scene.clearance(solid=False)["distance"] == pytest.approx(0.5, abs=1e-14)


def test_a_cube_in_a_cavity_is_apart_and_one_in_the_wall_is_nested():
    hollow = scene_of(HOLLOW)
    contact = hollow.clearance(scene_of(C, shift(scale=0.5)))
    assert (contact["nested"], contact["distance"]) == (False, 0.25)
    assert hollow.clearance(scene_of(C, shift(0.875, scale=0.1)))["nested"]
    assert hollow.clearance(scene_of(C, shift(scale=0.875)))["nested"]


def test_nesting_follows_a_pose_of_either_object():
    small, large = scene_of(icosphere(0.3, 1), shift(0.2)), scene_of(C, shift(z=4))
    poses = np.array(
        [shift(z=4), shift(z=4) @ np.diag([-1.5, 1, 1, 1]), shift(), shift(z=4, scale=9), shift(2, 0, 4)]
    )
    expected = [True, True, False, False, False]
    assert large.clearance(small, transform=poses)["nested"].tolist() == expected
    assert small.clearance(large, transform=np.linalg.inv(poses))["nested"].tolist() == expected
    around = large.clearance(small, transform=shift(-4, 0, 4, scale=20))
    assert (around["nested"], around["triangles"][1]) == (True, -1)


@pytest.mark.parametrize("order", [1, -1])
def test_one_piece_inside_is_enough(order):
    pieces = [scaled(C, 0.25, (5, 0, 0)), scaled(C, 0.25)][::order]
    contact = scene_of(C).clearance(scene_of(joined(*pieces)))
    assert contact["nested"]
    assert abs(contact["positions"]).max() == 0.25
    around = joined(scaled(C, 0.25, (5, 0, 0)), scaled(C, 0.25, (-5, 0, 0)))
    assert scene_of(C).clearance(scene_of(around))["distance"] == 3.75


def test_an_open_solid_holds_only_what_is_wholly_inside_and_a_sheet_holds_nothing():
    box = scene_of((C[0], C[1][2:]))  # open towards -x
    assert box.clearance(scene_of(C, shift(scale=0.5)))["nested"]
    for reach in 1.01, 3:
        spoon = np.array([[0.5, 0, 0], [0, 0.2, 0], [-reach, 0, 0.1]]), T[1]
        assert not box.collides(scene_of(spoon))
    bowl = BALL[0], BALL[1][BALL[0][BALL[1]].mean(axis=1)[:, 2] < 0]
    assert not scene_of(bowl).collides(scene_of(C, shift(z=-5)))


def test_a_piece_that_reaches_out_of_a_hole_between_its_extremes_is_not_inside():
    axis = np.ones(3) / 3**0.5
    holed = BALL[0], BALL[1][BALL[0][BALL[1]].mean(axis=1) @ axis < 9]
    star = np.vstack([7 * np.eye(3), -7 * np.eye(3), [[0, 0, 0], [0.1, 0, 0]]])
    for tip, nested in (8, True), (10, False):
        piece = np.vstack([star, tip * axis]), [[i, 6, 7] for i in (0, 1, 2, 3, 4, 5, 8)]
        contact = scene_of(holed).clearance(scene_of(piece))
        assert (contact["nested"], contact["distance"] == 0) == (nested, nested)


@pytest.mark.parametrize("inside", [False, True])
def test_a_corner_within_rounding_of_a_solid_does_not_decide_nesting(inside):
    """Turning rounds each spike's tip to one side of the face or the other."""
    tips = np.random.default_rng(0).uniform(-0.5, 0.5, (200, 3)) * (1, 1, 0) + (0, 0, 1)
    feet = np.array([[0, 0, 0], [0.1, 0, 0.01], [0, 0.1, 0.01]]) * (1, 1, -1 if inside else 1)
    spikes = rp.as_scene([rp.Mesh((tip + feet) @ TURNED[:3, :3].T + TURNED[:3, 3], T[1]) for tip in tips])
    cube = scene_of(C, TURNED)
    touching = len(cube.contacts(spikes, solid=False))
    assert 20 < touching < 180
    assert len(cube.contacts(spikes)) == (200 if inside else touching)


# ---- Which pairs ----


def pairs(records):
    return sorted(set(map(tuple, records["objects"].tolist())))


def test_the_pairs_of_subsets_of_one_scene_and_of_two_scenes():
    scene = scene_of(C, shift(0), shift(2), shift(4), shift(9))
    for query in "contacts", "intersections":
        assert pairs(getattr(scene, query)()) == [(0, 1), (1, 2)]
        assert pairs(getattr(scene.without(0), query)()) == [(1, 2)]
        assert pairs(getattr(scene.only(1), query)(scene)) == [(1, 0), (1, 2)]
        assert pairs(getattr(scene, query)(scene.only([0, 1]))) == [(0, 1), (1, 0), (2, 1)]
        other = pickle.loads(pickle.dumps(scene))
        assert pairs(getattr(scene.only([0, 3]), query)(other)) == [(0, 0), (0, 1), (3, 3)]
    assert not scene.only(3).collides(scene)
    assert not scene.only(3).collides(scene.only(3), transform=shift(1))


def test_ignore():
    scene = scene_of(C, shift(0), shift(2), shift(4), shift(9))
    for ignore in [(0, 1)], [(1, 0)], {(1, 0)}, np.array([[0, 1], [0, 1], [3, 3]], np.uint8):
        assert pairs(scene.contacts(ignore=ignore)) == pairs(scene.intersections(ignore=ignore)) == [(1, 2)]
        assert pairs(scene.only(1).contacts(scene, ignore=ignore)) == [(1, 2)]
    touching = scene.contacts()["objects"]
    assert not scene.collides(ignore=touching)
    assert scene.clearance(ignore=touching)["objects"].tolist() == [0, 2]
    assert scene.without(0).clearance(ignore=touching)["distance"] == 3
    assert len(scene.contacts(ignore=[])) == 2
    two = scene_of(C, shift(0), shift(2))
    assert pairs(two.contacts(scene_of(C, shift(0), shift(2)), ignore=[(0, 1)])) == [(0, 0), (1, 0), (1, 1)]


def test_queries_follow_edits():
    ball = rp.Mesh(*icosphere(1, 2))
    scene = scene_of(C)
    scene.add(ball, shift(4))
    assert scene.clearance()["distance"] == pytest.approx(2)
    scene.set_transforms(1, shift(3))
    assert scene.clearance()["distance"] == pytest.approx(1)
    ball.set_vertices(ball.vertices * 2.5)
    assert scene.collides(solid=False)
    ball.set_vertices(ball.vertices * 0.1 - (3, 0, 0))
    assert scene.clearance()["nested"]
    scene.set_visible(0, False)
    assert not scene.clearance()
    scene.set_visible(0, True)
    scene.remove(1)
    assert not scene.clearance()


def test_poses_give_the_result_its_shape():
    a, b = scene_of(C), scene_of(C, shift(1))
    poses = scenes.placements([(x, 0, 0) for x in range(6)]).reshape(2, 3, 4, 4)
    assert a.collides(b, transform=poses).tolist() == [[True, True, False], [False] * 3]
    assert a.collides(b, transform=poses[..., :3, :].astype(np.float32), margin=1).sum() == 3
    found = a.clearance(b, transform=poses)
    assert found.dtype == rp.CONTACT_DTYPE
    assert found["distance"].tolist() == [[0, 0, 1], [2, 3, 4]]
    assert found[1, 2]["positions"][:, 0].tolist() == [1, 5]
    assert a.clearance(b, transform=poses[1, 2]).tobytes() == found[1, 2].tobytes()
    assert a.collides(b, transform=np.empty((0, 4, 4))).shape == (0,)
    assert b.transform(0).tolist() == shift(1).tolist()


def test_nothing_to_compare():
    skipped = rp.Mesh(np.full((3, 3), np.nan), T[1], invalid="skip")
    empty = rp.Mesh(np.empty((0, 3)), np.empty((0, 3), int))
    for scene in rp.Scene(), rp.as_scene([skipped, empty] * 3):
        for a, b in (scene, None), (scene, scene_of(C)), (scene_of(C, *[None] * 9), scene):
            assert not a.collides(b)
            assert not a.clearance(b)
            assert a.contacts(b, margin=math.inf).dtype == rp.CONTACT_DTYPE
            assert len(a.contacts(b, margin=math.inf)) == len(a.intersections(b)) == 0
    assert len(skipped.self_intersections()) == len(empty.self_intersections()) == 0
    assert empty.self_intersections().dtype == rp.INTERSECTION_DTYPE


def test_skipped_triangles_are_nowhere():
    vertices = np.vstack([C[0] + 5, [[np.nan] * 3]])
    mesh = rp.Mesh(vertices, np.vstack([[[0, 1, 8], [2, 3, 8]], C[1]]), invalid="skip")
    assert len(mesh.self_intersections()) == 0
    assert scene_of(C).clearance(rp.as_scene(mesh))["distance"] == 27**0.5
    assert scene_of(C, shift(5, 5, 5, scale=2)).clearance(rp.as_scene(mesh))["triangles"][1] >= 2


def test_a_cloud_is_not_passed_over_in_silence():
    cube, cloud = scene_of(C), rp.as_scene(rp.Points(C[0]))
    with pytest.warns(UserWarning, match="b has only points and lines"):
        assert not cube.collides(cloud)
    with pytest.warns(UserWarning, match="the scene has only points and lines"):
        assert len(cloud.section((0, 0, 0), (0, 0, 1)).loops) == 0
    cloud.add(rp.Mesh(*C), shift(5))
    assert cube.clearance(cloud)["distance"] == 3


# ---- Within a mesh ----


@pytest.mark.parametrize(
    ("other", "count"),
    [
        ([(0, 0, 0), (0.5, 0.5, -1), (0.5, 0.5, 1)], 1),
        ([(2, 0, 0), (0, 2, 0), (2, 2, 0)], 0),
        ([(2, 0, 0), (0, 2, 0), (0.5, 0.5, 0)], 1),
        ([(2, 0, 0), (0, 2, 0), (0.5, 0.5, 1e-20)], 0),
        ([(0, 2, 0), (2, 0, 0), (0, 0, 0)], 1),
    ],
)
def test_neighbours(other, count):
    mesh = rp.Mesh([(0, 0, 0), (2, 0, 0), (0, 2, 0), *other], np.arange(6))
    assert len(mesh.self_intersections()) == count


def test_clean_surfaces_have_no_self_intersections():
    x, y = np.indices((61, 61)).reshape(2, -1)
    first = (61 * x + y)[(x < 60) & (y < 60)]
    plane = np.stack([x, y, 0 * x], axis=1) / 60, (first[:, None] + [0, 61, 62, 0, 62, 1]).reshape(-1, 3)
    for vertices, indices in C, plane, BALL, scenes.torus(3000):
        for world in np.eye(4), SHEARED:
            corners = (vertices @ world[:3, :3].T + world[:3, 3])[indices].reshape(-1, 3)
            assert len(rp.Mesh(corners, np.arange(len(corners))).self_intersections()) == 0


# ---- Bad input ----


def bad_pose(row, column, value):
    poses = np.tile(np.eye(4), (5, 1, 1))
    poses[3, row, column] = value
    return poses


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"margin": -1}, ValueError, "margin must be 0 or more, not -1"),
        ({"margin": math.nan}, ValueError, "margin must be a number, not NaN"),
        ({"margin": [1, 2]}, TypeError, "margin must be a number, not list"),
        ({"transform": np.eye(3)}, ValueError, r"transform must have shape \(..., 4, 4\)"),
        ({"transform": bad_pose(0, 3, math.inf)}, ValueError, "transform row 3 must hold finite numbers"),
        ({"transform": bad_pose(1, 1, 0)}, ValueError, "transform row 3 is singular"),
        ({"transform": bad_pose(3, 0, 2)}, ValueError, "transform row 3 is not affine"),
        ({"transform": shift(scale=1e30)}, ValueError, "transform, times that of object 0, must hold finite"),
        ({"transform": np.eye(4), "b": None}, ValueError, "transform moves the second scene"),
        ({"ignore": [0, 1]}, ValueError, r"ignore must have shape \(K, 2\)"),
        ({"ignore": [(0, 0.5)]}, TypeError, "ignore must be whole numbers"),
        ({"ignore": [(0, 1)]}, KeyError, "no object 1"),
        ({"ignore": [(2, 0)]}, KeyError, "no object 2"),
        ({"ignore": [(-1, 0)]}, KeyError, "no object -1"),
        ({"b": rp.Mesh(*C)}, TypeError, "b must be a raypick.Scene or Subset, not Mesh"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        scene_of(C, None, shift(5)).collides(**{"b": scene_of(C, shift(scale=2)), **options})


def test_other_refusals():
    scene, closed = scene_of(C), scene_of(C)
    closed.close()
    with pytest.raises(ValueError, match="max_distance must be 0 or more"):
        scene.clearance(max_distance=-1)
    for query in "collides", "clearance", "contacts", "intersections":
        for other, message in (scene.clipped((0, 0, 0), (0, 0, 1)), "clipped subset"), (closed, "closed"):
            for a, b in (scene, other), (other, scene), (other, None):
                with pytest.raises(ValueError, match=message):
                    getattr(a, query)(b)


def test_a_million_copies_of_one_triangle_are_refused():
    mesh = rp.Mesh(T[0], np.tile(T[1], (1_000_000, 1)))
    with pytest.raises(ValueError, match="more than 16777216 pairs of triangles"):
        mesh.self_intersections()
    scene = rp.as_scene([mesh, mesh])
    assert scene.clearance()["distance"] == 0


def test_a_million_instances_in_one_place_are_refused():
    scene, places = rp.Scene(), np.tile(np.eye(4), (1_000_000, 1, 1))
    scene.add_instances(rp.Mesh(*T), places)
    for query in scene.contacts, scene.intersections:
        for other in None, scene.without(0):
            with pytest.raises(ValueError, match="more than 16777216 pairs of objects"):
                query(other)


def test_many_objects_are_not_refused_for_pairs_that_do_not_coincide():
    scene, places = rp.Scene(), np.tile(np.eye(4), (6000, 1, 1))
    scene.add_instances(rp.Mesh(T[0], np.empty((0, 3), int)), places)
    scene.set_visible(scene.add_instances(rp.Mesh(*T), places), False)
    places[:, 2, 3] = np.arange(6000) // 2
    scene.add_instances(rp.Mesh(*T), places)
    assert len(scene.contacts()) == len(scene.intersections()) == 3000
    assert len(scene.contacts(scene)) == 6000


def test_stacks_of_copies_give_the_answer_of_their_first_copies():
    """Pair by pair, this would take hours."""
    slanted = np.array([[0, 0, 0], [4, 0, 3], [0, 4, 0], [4, 4, 3.0]])
    rows = np.tile([[1, 3, 2], [0, 1, 2]], (100_000, 1))
    lower, upper = scene_of((slanted, rows)), scene_of((slanted + np.array([-1, -3, 1.75]), rows[::-1]))
    found = lower.clearance(upper)
    assert found["distance"] == pytest.approx(2, rel=1e-15)  # along the normal, (-3, 0, 4) / 5
    assert found["triangles"].max() <= 1
    assert not lower.collides(upper)
    assert len(lower.intersections(upper)) == 0
    assert lower.collides(upper, transform=shift(z=-2.5))
