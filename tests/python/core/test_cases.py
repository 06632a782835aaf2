"""Inputs with known answers, each a kind of fault that pickers have had, for every method it applies to."""

import itertools

import numpy as np
import pytest
from helpers import (
    BY_RAY,
    CASTING,
    CPU,
    DOWN,
    DRILLING,
    PICKING,
    C,
    Q,
    T,
    cam,
    check,
    ray_camera,
    scene_of,
    shift,
    shoot,
)

import raypick as rp

pytestmark = pytest.mark.oldest_gl

every_method = pytest.mark.parametrize("method", PICKING)
ONE = [[0, 1, 2]]


@every_method
def test_shared_edge(method):
    check(shoot(scene_of(Q), method, (0, 0, 2)), method, t=2)


@every_method
def test_shared_corner(method):
    scene = scene_of(C)
    for direction in set(itertools.product((-1, 0, 1), repeat=3)) - {(0, 0, 0)}:
        check(
            shoot(scene, method, (0, 0, 0), direction),
            method,
            position=direction,
            t=np.linalg.norm(direction),
        )


def test_one_crossing_counts_once():
    assert scene_of(C).cast_all((0, 0, 5), DOWN)["t"].tolist() == [4, 6]


@pytest.mark.parametrize("method", BY_RAY)  # a rasteriser gives an outline's pixel to one side only
@pytest.mark.parametrize("direction", [DOWN, (-0.0, -0.0, -1)])
@pytest.mark.parametrize("xy", [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
def test_ray_in_the_face_of_a_box(method, direction, xy):
    check(shoot(scene_of(C), method, (*xy, 5), direction), method, t=4)


@pytest.mark.parametrize("method", DRILLING)
def test_many_layers(method):
    scene = scene_of(Q, *(shift(z=-z) for z in range(150)))
    for hits in (
        scene.cast_all((0.3, 0.1, 1), DOWN),
        scene.drill(ray_camera((0.3, 0.1, 1), DOWN), (0, 0), method=method),
    ):
        assert hits["object"].tolist() == list(range(150))
        np.testing.assert_allclose(hits["t"], np.arange(1, 151), rtol=1e-6)


@every_method
@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("with_origin", [False, True])
def test_map_coordinates(method, placed, with_origin):
    corner = np.array([500000.1, 4000000.1, 100])
    scene = scene_of(T, shift(*corner)) if placed else scene_of((T[0] + corner, T[1]))
    if with_origin:
        scene.add(rp.Mesh(*C))
    hit = shoot(scene, method, (500000.3, 4000000.4, 110))
    error = 1e-9 if method in CPU else 1e-5
    assert hit["t"] == pytest.approx(10, abs=error)
    np.testing.assert_allclose(hit["position"], (500000.3, 4000000.4, 100), rtol=0, atol=error)
    assert method == "depth" or (hit["u"], hit["v"]) == pytest.approx((0.2, 0.3), abs=error)


@every_method
@pytest.mark.parametrize("scale", [1e-20, 1e-6, 1e6, 1e20])
def test_no_fixed_epsilon(method, scale):
    camera = rp.Camera.perspective(
        np.array([0.2, 0.3, 2]) * scale, np.array([0.2, 0.3, 0]) * scale, fov_y=0.02, size=(1, 1)
    )
    for scene in scene_of((T[0] * scale, T[1])), scene_of(T, shift(scale=scale)):
        hit = scene.pick(camera, (0, 0), method=method)
        check(hit, method, u=0.2, v=0.3, normal=(0, 0, 1))
        assert hit["t"] / scale == pytest.approx(2, rel=1e-5)


@every_method
def test_mirror(method):
    hit = shoot(scene_of(T, np.diag([-2, 3, 1, 1])), method, (-0.4, 0.9, 4))
    check(hit, method, t=4, u=0.2, v=0.3, front=True, normal=(0, 0, 1))


@every_method
def test_long_direction(method):
    check(shoot(scene_of(T), method, (0.2, 0.3, 8), (0, 0, -4)), method, t=8)


@pytest.mark.parametrize("method", CASTING)
@pytest.mark.parametrize("length", [5e-324, 1e-200, 1e200, 1e308])
def test_any_length_of_direction(method, length):
    hits = scene_of(T).cast([(0.2, 0.3, 8)] * 20, (0, 0, -length), method=method)
    np.testing.assert_allclose(hits["t"], 8, rtol=1e-6)


@every_method
def test_origin_inside(method):
    check(
        shoot(scene_of(C), method, (0.5, 0.2, 0.1), (-1, 0, 0)), method, t=1.5, front=False, normal=(-1, 0, 0)
    )


@every_method
def test_start_on_a_surface(method):
    scene = scene_of(Q, None, shift(z=1))
    check(shoot(scene, method, (0.3, 0.1, 0), (0, 0, 1)), method, t=0, object=0)
    check(shoot(scene, method, (0.3, 0.1, 0), (0, 0, 1), t_min=1e-4), method, t=1, object=1)


@every_method
def test_perspective(method):
    hit = scene_of(([(-0.5, -0.5, -1), (1, -1, -2), (0, 2, -4)], ONE)).pick(cam(), (50, 50), method=method)
    if method == "screen_space":
        check(hit, method, u=0.25, v=0.5, position=(0.125, 0.625, -2.75))
    else:
        check(hit, method, u=0.25, v=0.25, position=(0, 0, -2), t=2)


@every_method
def test_corner_behind_the_eye(method):
    narrow = rp.Camera.perspective((0, 0, 0), DOWN, fov_y=2, size=(101, 101), near=0.1, far=100)
    hit = scene_of(([(-1, -1, -3), (1, -1, -3), (0, 1, 1)], ONE)).pick(narrow, (50, 50), method=method)
    check(hit, method, t=1)
    if method != "screen_space":  # that corner has no place on the screen
        check(hit, method, position=(0, 0, -1), u=0.25, v=0.5)


@every_method
def test_near_and_far_planes(method):
    check(scene_of(Q, shift(z=-0.05), shift(z=-3)).pick(cam(), (50, 50), method=method), method, t=3)
    for z, seen in (-0.0999, False), (-0.1, True), (-100, True), (-100.01, False):
        assert (
            scene_of(Q, shift(z=z, scale=-z)).pick(cam(), [(50, 50), (20, 70)], method=method)["hit"].tolist()
            == [seen] * 2
        )


@every_method
def test_rows_and_centres(method):
    hits = scene_of(Q, shift(z=-1, scale=3)).pick(cam((4, 2)), [(0, 0), (3, 1), (0, 2)], method=method)
    check(hits[0], method, position=(-1.5, 0.5, -1))
    check(hits[1], method, position=(1.5, -0.5, -1))
    assert not hits[2]["hit"]


@every_method
def test_deformation(method):
    scene = scene_of(T)
    check(shoot(scene, method, (0.2, 0.3, 5)), method, t=5)
    scene.mesh(0).set_vertices(T[0] + (10, 0, 1))
    check(shoot(scene, method, (10.2, 0.3, 5)), method, t=4)
    assert not shoot(scene, method, (0.2, 0.3, 5))["hit"]


@every_method
def test_hole(method):
    scene = scene_of(Q, texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[0.0, 1.0]])
    scene.add(rp.Mesh(*Q), shift(z=-1))
    check(shoot(scene, method, (-0.5, 0.1, 2)), method, t=3)
    check(shoot(scene, method, (0.5, 0.1, 2)), method, t=2)


def test_region():
    scene = scene_of(Q, shift(z=-1), shift(z=-2))
    scene.add(rp.Mesh(*T), shift(1.1, 1.1, -1, scale=0.01))
    camera = rp.Camera.orthographic((0, 0, 0), DOWN, height=4, size=(4, 4))
    assert scene.select_objects(camera, (0, 0, 3, 3)).tolist() == [0]
    assert scene.select_objects(camera, (0, 0, 3, 3), through=True).tolist() == [0, 1, 2]


@every_method
def test_nothing(method):
    for scene in rp.Scene(), scene_of(([], [])), scene_of((T[0], []), None, None):
        hits = scene.pick(cam(), [(1, 1), (50, 50), (3, 9)], method=method)
        assert hits["ray"].tolist() == [0, 1, 2]
        assert not (hits["hit"] | hits["front"]).any()
        assert all((hits[field] == -1).all() for field in ("object", "part", "triangle"))
        assert all(np.isnan(hits[field]).all() for field in ("u", "v", "position", "normal"))
        assert (hits["t"] == np.inf).all()
    assert scene_of(C).pick(cam(), np.empty((0, 2)), method=method).shape == (0,)
    if method in CASTING:
        assert scene_of(C).cast(np.empty((0, 3)), DOWN, method=method).shape == (0,)


def test_up_along_the_view():
    with pytest.raises(ValueError, match=r"\bup\b"):
        rp.Camera.perspective((0, 0, 2), (0, 0, 0), (0, 0, 1))


@every_method
def test_faces(method):
    scene = scene_of(C, np.diag([-1, 1, 1, 1]))
    check(shoot(scene, method, (0.3, 0.1, 5), faces="front"), method, t=4, front=True)
    check(shoot(scene, method, (0.3, 0.1, 5), faces="back"), method, t=6, front=False)


@every_method
def test_flat_and_edge_on_triangles_are_never_hit(method):
    line = np.array([[-3, -1, 0], [0, 0, 0], [6, 2, 0]]) / 8
    for vertices in (
        line,
        np.zeros((3, 3)),
        [(0, -1, -1), (0, 1, -1), (0, 0, 1)],
        [(-1, -1, 0), (1, 1, 0), (0, 0, 1)],
    ):
        assert not shoot(scene_of((vertices, ONE)), method, (0, 0, 5))["hit"]


@every_method
def test_close_surfaces_far_from_the_near_plane(method):
    scene = scene_of(Q, shift(z=-1000.01, scale=500), shift(z=-1000, scale=500))
    assert (scene.pick(cam(near=1e-4, far=1e7), [(50, 50), (40, 57)], method=method)["object"] == 1).all()


@every_method
def test_negative_near_plane(method):
    camera = rp.Camera.orthographic((0.3, 0.1, 0), (0.3, 0.1, -1), height=1, size=(1, 1), near=-1e6, far=1e6)
    scene = scene_of(Q, shift(z=-1), shift(z=2), shift(z=2.0001))
    check(scene.pick(camera, (0, 0), method=method), method, t=-2.0001, object=2)


@every_method
def test_ties_go_to_the_lowest_id(method):
    scene = scene_of((Q[0], np.tile(Q[1], (3, 1))), None, None, None)
    check(shoot(scene, method, (0.3, 0.1, 2)), method, object=0, triangle=0)


@pytest.mark.parametrize("method", BY_RAY)
@pytest.mark.parametrize("size", [1e4, 1e8])
def test_a_mat_on_a_vast_floor(method, size):
    scene = scene_of(Q, shift(scale=size), shift(0, 5, 0.01, 2))
    camera = rp.Camera.perspective((0.3, -2, 1.7), (0, 5, 0), (0, 0, 1), size=(9, 9))
    hits = scene.pick(camera, [(4, 4), (4, 8)], method=method)
    assert hits["object"].tolist() == [1, 0]
    np.testing.assert_allclose(
        hits["t"], np.array([1.69, 1.7]) / -camera.rays([(4, 4), (4, 8)])[1][:, 2], rtol=1e-6
    )


@every_method
@pytest.mark.parametrize("stray", [np.zeros((3, 3)), T[0]])
def test_a_stray_triangle_at_the_origin_of_a_map(method, stray):
    place = np.array([500000.1, 4000000.1, 100])
    scene = scene_of((np.vstack([stray, 0.1 * C[0] + place]), np.vstack([ONE, C[1] + 3])))
    camera = rp.Camera.perspective(
        place + np.array([0.099, 0.05, 1]), place + np.array([0.099, 0.05, 0]), size=(9, 9), fov_y=1
    )
    hits = scene.pick(camera, [(4, 4), (5, 4)], method=method)
    check(hits[0], method, t=0.9)
    assert not hits[1]["hit"]


@pytest.mark.parametrize("method", BY_RAY)
def test_tilted_edge_on_triangles_are_never_hit(method):
    rng = np.random.default_rng(0)
    for corners in rng.integers(-9, 10, (60, 3, 3)):
        origin, target = np.array([[4, -5, 2], [0.5, 0.25, 0.25]]) @ corners
        assert not shoot(scene_of((corners, ONE)), method, origin, target - origin)["hit"]


@pytest.mark.parametrize("method", CASTING)
def test_limits_hold_for_any_direction(method):
    rng, scene = np.random.default_rng(0), scene_of(Q)
    assert (
        scene.cast(rng.uniform(-1, 1, (500, 3)) * (1, 1, 0), rng.normal(size=(500, 3)), method=method)["t"]
        == 0
    ).all()
    for xy in (0.5, 0.25), (0.5, 0.5), (1, 1):
        assert scene.occluded(
            (*xy, 1), np.outer(np.arange(1, 200), DOWN), t_min=1, t_max=1, method=method
        ).all()


@every_method
def test_holes_many_repeats_away(method):
    scene = scene_of(Q, texcoords=(Q[0][:, :2] + 1) / 2 + 1e7, alpha=[[0.0, 1.0]])
    assert [shoot(scene, method, (x, 0.1, 2))["hit"] for x in (-0.1, 0.1)] == [False, True]


@every_method
@pytest.mark.parametrize("size", [1e30, 1e307])
def test_a_very_loose_box_changes_no_answer(method, size):
    scene = scene_of(Q, shift(z=-3, scale=100), shift(z=-2, scale=100), aabb=[[-size] * 3, [size] * 3])
    check(shoot(scene, method, (30, 10, 0)), method, t=2, object=1)
