"""Rays that start on a surface: `leave`, hits as origins, and `sees`."""

import numpy as np
import pytest
from helpers import BALL, CASTING, CPU, DOWN, PICKING, C, Q, cam, joined, pixels_of, scene_of, shift

import raypick as rp
from raypick import scenes

every_method = pytest.mark.parametrize("method", CASTING)
LIGHT = np.array([0.3, 0.5, 0.81])
CORNERS = BALL[0][BALL[1]]
CENTRES = CORNERS.mean(axis=1)
NORMALS = np.cross(CORNERS[:, 1] - CORNERS[:, 0], CORNERS[:, 2] - CORNERS[:, 0])
NORMALS /= np.linalg.norm(NORMALS, axis=1, keepdims=True)


def sheared(scale, place):
    transform = scenes.placements(place, scale=scale, seed=3)[0]
    transform[:3, :3] = transform[:3, :3] @ [[-1, 0.4, 0], [0, 2, 0.3], [0, 0, 0.5]]
    return transform


PLACES = {
    "as it is": np.eye(4),
    "tiny": shift(scale=1e-9),
    "huge": shift(scale=1e12),
    "sheared and mirrored": sheared(1, (3, -20, 7)),
    "on a map": sheared(1, (500000, 4000000, 100)),
}


def moved(transform, points):
    return points @ transform[:3, :3].T + transform[:3, 3]


@every_method
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("place", PLACES)
def test_a_ball_shadows_just_the_faces_that_look_away(method, dtype, place):
    transform = PLACES[place]
    if dtype == np.float32 and place == "on a map":  # where float32 is coarser than the triangles
        transform = sheared(1, (50, 400, 100))
    scene, origins = scene_of(BALL, transform), moved(transform, CENTRES).astype(dtype)
    light, away = transform[:3, :3] @ LIGHT, NORMALS @ LIGHT < 0
    np.testing.assert_array_equal(scene.occluded(origins, light, leave=True, method=method), away)
    np.testing.assert_array_equal(scene.cast(origins, light, leave=True, method=method)["hit"], away)
    assert scene.cast_all(origins, light, leave=True)["ray"].tolist() == np.flatnonzero(away).tolist()


@every_method
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_from_corners(method, dtype):
    scene, origins = scene_of(BALL), BALL[0].astype(dtype)
    assert not scene.cast(origins, BALL[0], leave=True, method=method)["hit"].any()
    inwards = scene.cast(origins, -BALL[0], leave=True, method=method)
    np.testing.assert_allclose(
        inwards["t"], 20, rtol=1e-12 if method in CPU and dtype == np.float64 else 1e-6
    )


@every_method
@pytest.mark.parametrize("first", [method for method in PICKING if method != "depth"])
@pytest.mark.parametrize("place", PLACES)
def test_a_second_bounce_off_a_ball_misses_and_one_into_it_finds_the_far_side(method, first, place):
    scene = scene_of(BALL, PLACES[place])
    hits = scene.hit_map(rp.Camera.fit(scene, size=(24, 18)), method=first)
    # A rasteriser snaps corners, so near an edge its point may be outside the triangle, and off the ball.
    hits = hits[~(np.minimum(np.minimum(hits["u"], hits["v"]), 1 - hits["u"] - hits["v"]) < 0)]
    assert 0 < hits["hit"].sum() < hits.size
    assert not scene.cast(hits, hits["normal"], method=method)["hit"].any()
    assert not scene.occluded(hits, hits["normal"], method=method).any()

    inwards = PLACES[place][:3, 3] - hits["position"]
    through = scene.cast(hits, inwards, method=method)
    np.testing.assert_array_equal(through["hit"], hits["hit"])
    np.testing.assert_array_equal(through["ray"].ravel(), np.arange(hits.size))
    # The ball is symmetric about its centre.
    np.testing.assert_allclose(
        through["t"][hits["hit"]], 2 * np.linalg.norm(inwards, axis=1)[hits["hit"]], rtol=1e-5
    )


@pytest.mark.parametrize("method", CPU)
@pytest.mark.parametrize("one_mesh", [False, True])
def test_a_wall_just_behind_is_hit(method, one_mesh):
    behind = Q[0] - [0, 0, 1e-10], Q[1]
    scene = scene_of(joined(Q, behind)) if one_mesh else scene_of(Q, shift(), shift(z=-1e-10))
    first = scene.cast((0.3, 0.1, 1), DOWN, method=method)
    second = scene.cast(first, DOWN, method=method)
    assert (second["t"], second["position"][2]) == (
        pytest.approx(1e-10, rel=1e-9),
        pytest.approx(-1e-10, rel=1e-9),
    )
    assert not scene.cast(second, DOWN, method=method)


@every_method
def test_the_dtype_of_the_origin_sets_how_near_is_on_the_surface(method):
    scene, above = scene_of(Q, shift(z=1)), np.array([0.25, 0.5, 1 + 2.0**-23])
    assert not scene.cast(above.astype(np.float32), DOWN, leave=True, method=method)
    assert not scene.cast(np.float16([0.25, 0.5, 1.001]), DOWN, leave=True, method=method)
    assert scene.cast(np.float32([0.25, 0.5, 1.001]), DOWN, leave=True, method=method)
    assert method not in CPU or scene.cast(above, DOWN, leave=True, method=method)["t"] == 2.0**-23


@every_method
def test_coincident_surfaces_are_all_left(method):
    scene = scene_of(C, shift(), shift(), shift(x=2))
    hit = scene.cast((1, 0.2, 0.3), (1, 0, 0), leave=True, method=method)
    assert (hit["object"], hit["t"]) == (2, pytest.approx(2))


def test_hits_broadcast_as_points_do():
    scene = scene_of(Q, shift(), shift(z=-2), shift(z=3))
    hits = scene.cast([(0.5, 0, 1), (9, 0, 1)], DOWN)
    both_ways = [(0, 0, 1), DOWN]
    assert scene.cast(hits[:, None], both_ways)["t"].tolist() == [[3, 2], [np.inf] * 2]
    assert scene.cast(hits[0], both_ways)["t"].tolist() == [3, 2]
    assert scene.occluded(hits[1], both_ways).tolist() == [False, False]
    assert scene.cast(list(hits), DOWN)["t"].tolist() == [2, np.inf]
    assert scene.cast_all(hits, DOWN)["t"].tolist() == [2]
    assert not scene.cast(hits[1], hits[1]["normal"])
    assert scene.cast(hits[:0], DOWN).shape == (0,)
    positions = scene.cast([(0.5, 0, 1), (9, 0, 1)], DOWN, fields="position")
    assert scene.cast(positions, DOWN)["t"].tolist() == [2, np.inf]


def test_a_miss_excuses_only_its_own_ray():
    scene = scene_of(Q)
    hits = scene.cast([(9, 0, 1), (0.5, 0, 1)], DOWN)
    with pytest.raises(ValueError, match="directions row 1"):
        scene.cast(hits, (np.nan, 0, 0))


def test_records_that_are_not_on_a_surface_are_refused():
    scene = scene_of(Q, shift(z=-2))
    with pytest.raises(ValueError, match="depth method"):
        scene.cast(scene.pick(cam(), (50, 50), method="depth"), DOWN)
    with pytest.raises(TypeError, match="with a position"):
        scene.cast(scene.cast((0, 0, 0), DOWN, fields="t"), DOWN)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_camera_sees_the_faces_of_a_ball_that_look_at_it(dtype):
    scene, eye = scene_of(BALL), 40 * LIGHT
    facing = np.einsum("ij,ij->i", NORMALS, eye - CENTRES) > 0
    np.testing.assert_array_equal(
        scene.sees(rp.Camera.perspective(eye, (0, 0, 0)), CENTRES.astype(dtype)), facing
    )
    parallel = rp.Camera.orthographic(eye, (0, 0, 0), height=30)
    np.testing.assert_array_equal(scene.sees(parallel, CENTRES.astype(dtype)), NORMALS @ LIGHT > 0)


@pytest.mark.parametrize("place", PLACES)
def test_a_camera_sees_its_own_hits(place):
    scene = scene_of(scenes.torus(), PLACES[place])
    camera = rp.Camera.fit(scene, size=(40, 30))
    hits = scene.hit_map(camera)
    assert hits["hit"].any()
    np.testing.assert_array_equal(scene.sees(camera, hits), hits["hit"])


def test_what_is_outside_the_frustum_is_not_seen_and_hides_nothing():
    scene = scene_of(Q, shift(z=-0.05), shift(z=-5))
    points = {
        (0, 0, -2): True,
        (0.5, 0, -5): True,
        (0, 0, -6): False,
        (3, 0, -6): True,
        (6.1, 0, -6): False,
        (0, -6.1, -6): False,
        (0, 0, 2): False,
        (0, 0, 0): False,
        (0, 0, -0.07): False,
        (50, 0, -99): True,
        (50, 0, -101): False,
    }
    assert scene.sees(cam(), list(points)).tolist() == list(points.values())
    assert scene.sees(cam(), (0, 0, -2)).shape == ()
    assert rp.Scene().sees(cam(), [(0, 0, -6), (0, 0, 6)]).tolist() == [True, False]
    with pytest.raises(ValueError, match="points row 1"):
        scene.sees(cam(), [(0, 0, -2), (np.nan, 0, 0)])


@every_method
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_computed_points_leave_a_floor_at_zero(method, dtype):
    """Their z is some roundings of x and y away from the floor's, and so is a turned floor's from 0."""
    c, s = np.cos(np.pi / 2), np.sin(np.pi / 2)
    turned = scene_of((9 * Q[0][:, [0, 2, 1]], Q[1]), [[1, 0, 0, 0], [0, c, -s, 0], [0, s, c, 0]])
    camera = rp.Camera.perspective((1, 2, 3), (0, 0, 0), (0, 0, 1), size=(30, 30))
    for scene in (turned, scene_of(Q, shift(scale=9))):
        points = camera.unproject(pixels_of(camera), z=scene.depth_map(camera)).astype(dtype)
        for origins in (points, points * dtype([1, 1, 0])):
            assert not scene.occluded(origins, (0, 0, 1), leave=True, method=method).any()
            assert scene.sees(camera, origins).all()


@pytest.mark.parametrize("distance", [30, 1e3, 1e5, 1e8])
@pytest.mark.parametrize("eye_at_origin", [False, True])
def test_a_camera_sees_the_points_of_its_own_depth_map(distance, eye_at_origin):
    centre = -distance * LIGHT * eye_at_origin
    scene = scene_of(BALL, shift(*centre))
    camera = rp.Camera.perspective(
        centre + distance * LIGHT, centre, fov_y=np.degrees(25 / distance), size=(40, 40)
    )
    z = scene.depth_map(camera)
    assert (
        np.isfinite(z).any()
        and scene.sees(camera, camera.unproject(pixels_of(camera), z=z)[z < np.inf]).all()
    )
