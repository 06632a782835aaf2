"""Cameras against the textbook matrices."""

import numpy as np
import pytest
from helpers import DOWN, C, Q, cam, pixels_of, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes


def frustum(left, right, bottom, top, near, far):
    """glFrustum."""
    z = (-1, -2 * near) if far == np.inf else (-(far + near) / (far - near), -2 * far * near / (far - near))
    return np.array(
        [
            [2 * near / (right - left), 0, (right + left) / (right - left), 0],
            [0, 2 * near / (top - bottom), (top + bottom) / (top - bottom), 0],
            [0, 0, *z],
            [0, 0, -1, 0],
        ]
    )


POSE = np.linalg.inv(scenes.placements([1, 2, 3], seed=0)[0])
OBLIQUE = np.array([[0.2, 0, 0.05, 0.1], [0, 0.3, 0.05, -0.2], [0, 0, -0.1, -0.5], [0, 0, 0, 1]])
MATRICES = {
    "off-centre": (POSE, frustum(-0.1, 0.3, -0.2, 0.1, 0.5, 40)),
    "infinite": (POSE, frustum(-1, 1, -1, 1, 1, np.inf)),
    "scaled and mirrored view": (np.diag([-2, 2, 2, 1]) @ POSE, 3 * frustum(-1, 1, -1, 1, 1, 50)),
    "reversed depth": (POSE, np.diag([1, 1, -1, 1]) @ frustum(-1, 1, -1, 1, 1, 50)),
    "all in the projection": (np.eye(4), frustum(-1, 1, -1, 1, 1, 50) @ POSE),
    "oblique orthographic": (POSE, OBLIQUE),
    "left-handed orthographic": (POSE, OBLIQUE @ np.diag([1, 1, -1, 1])),
}


@pytest.mark.parametrize("name", MATRICES)
def test_any_opengl_matrices(name):
    view, projection = MATRICES[name]
    camera = rp.Camera(view, projection, (64, 48))
    ndc = np.random.default_rng(0).uniform(-0.95, 0.95, (50, 3))
    world = np.c_[ndc, np.ones(50)] @ np.linalg.inv(projection @ view).T
    points, xy, depth = (
        world[:, :3] / world[:, 3:],
        (ndc[:, :2] * (1, -1) + 1) * (32, 24) - 0.5,
        (ndc[:, 2] + 1) / 2,
    )
    np.testing.assert_allclose(np.column_stack(camera.project(points)), np.c_[xy, depth], atol=1e-9)
    np.testing.assert_allclose(camera.unproject(xy, depth), points, atol=1e-9)
    origins, directions = camera.rays(xy)
    steps = np.einsum("ij,ij->i", points - origins, directions)
    np.testing.assert_allclose(origins + steps[:, None] * directions, points, atol=1e-9)

    nearer = camera.project(points - 0.01 * directions)[1] < depth
    assert (nearer != (name == "reversed depth")).all()

    centre = camera.unproject((20, 30), 0.6)
    scene = scene_of(C, shift(*centre, scale=0.05))
    truth = scene.cast(*camera.rays((20, 30)), t_min=-np.inf)
    for method in "frmp", "id_buffer", "depth", "cpu_bvh":
        hit = scene.pick(camera, (20, 30), method=method)
        assert hit["front"]
        assert hit["t"] == pytest.approx(truth["t"], rel=1e-4)


def test_named_cameras_have_the_textbook_matrices():
    camera = rp.Camera.perspective((0, 0, 5), (0, 0, 0), fov_y=60, size=(200, 100), near=1, far=9)
    top = np.tan(np.radians(30))
    np.testing.assert_allclose(camera.projection, frustum(-2 * top, 2 * top, -top, top, 1, 9), atol=1e-15)
    np.testing.assert_array_equal(camera.view, shift(z=-5))
    usual = rp.Camera.perspective((0, 0, 5), (0, 0, 0))
    assert (usual.near, usual.far, usual.size) == (pytest.approx(5e-4), np.inf, (1024, 768))
    assert rp.Camera.perspective((0, 0, 5), (0, 0, 0), far=np.inf).far == np.inf
    origins, directions = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=2, size=(4, 2)).rays()
    np.testing.assert_allclose(origins[0, 0], (-1.5, 0.5, 5))
    assert directions.shape == (2, 4, 3)
    assert (directions == DOWN).all()
    assert "perspective, 200x100, at (0, 0, 5) along (0, 0, -1)" in repr(camera)


@pytest.mark.parametrize("shift_by", [0, 4e6])
def test_the_repr_gives_the_view_axis_of_an_off_centre_camera(shift_by):
    camera = rp.Camera.from_intrinsics([[500, 0, 100], [0, 500, 100], [0, 0, 1]], shift(shift_by), (640, 480))
    assert "along (0, 0, 1)" in repr(camera)


def test_a_depth_map_given_as_window_depths_is_told_where_to_go():
    with pytest.raises(ValueError, match=r"depth row 3 holds inf.*depth_map.*z="):
        cam().unproject((1, 1), [[0.3, 0.4], [0.5, np.inf]])


def test_a_point_behind_the_eye_has_a_depth_outside_the_range():
    for camera in (cam(), rp.Camera.perspective((0, 0, 0), (0, 0, -1))):
        assert not 0 <= camera.project((1, 0, 5))[1] <= 1


def test_intrinsics_project_as_opencv_does():
    matrix = np.array([[500, 2, 300.5], [0, 480, 260], [0, 0, 1]])
    seen = np.random.default_rng(0).uniform((-1, -1, 2), (1, 1, 5), (20, 3))
    points, expected = (seen - POSE[:3, 3]) @ POSE[:3, :3], seen @ matrix.T
    for extrinsic in POSE, POSE[:3]:
        camera = rp.Camera.from_intrinsics(matrix, extrinsic, (640, 480))
        np.testing.assert_allclose(camera.project(points)[0], expected[:, :2] / expected[:, 2:], atol=1e-9)
    assert (camera.near, camera.far) == (pytest.approx(1e-3), np.inf)


@pytest.mark.parametrize("size", [(200, 50), (50, 200)])
@pytest.mark.parametrize("direction", [DOWN, (1, -2, 0.5)])
def test_fit_sees_everything_and_not_much_more(size, direction):
    for scene in random_scene(0), scene_of(Q, shift(5e5, 4e6, 0, 1e-3)):
        camera = rp.Camera.fit(scene, direction, size=size)
        corners = np.stack(np.meshgrid(*scene.bounds.T), axis=-1).reshape(-1, 3)
        xy, depth = camera.project(corners)
        reach = abs((xy + 0.5) / size * 2 - 1).max()
        assert 0.8 < reach < 1
        assert ((depth > 0) & (depth < 1)).all()
    assert not rp.Scene().hit_map(rp.Camera.fit(rp.Scene(), size=size))["hit"].any()


def test_rays_of_every_pixel_are_those_of_each():
    camera = cam((5, 3))
    for whole, each in zip(camera.rays(), camera.rays(pixels_of(camera)), strict=True):
        np.testing.assert_array_equal(whole, each)
