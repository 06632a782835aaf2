"""Cameras from other conventions: depth ranges, OpenCV's matrices, float32 poses and metric depth."""

import numpy as np
import pytest
from helpers import BY_RAY, DOWN, DRILLING, PICKING, Q, cam, check, scene_of, shift

import raypick as rp
from raypick import scenes

K = np.array([[50.0, 0, 32], [0, 50, 32], [0, 0, 1]])
SIZE = (65, 65)
POSE = scenes.placements((0.4, -0.2, 6), seed=5)[0]
CLIP_DEPTHS = [(-1, 1), (0, 1), (1, 0), (1, -1)]
POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 3))


def projection(perspective, clip_depth):
    """With near 1 and far 10: the third row is solved from what it must give on those two planes."""
    w = np.array([1, 10] if perspective else [1, 1])
    slope, offset = np.linalg.solve([[-1, 1], [-10, 1]], clip_depth * w)
    return np.array(
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, slope, offset], [0, 0, -1, 0] if perspective else [0, 0, 0, 1]]
    )


def by_opencv(k, pose, points):
    homogeneous = (points @ pose[:3, :3].T + pose[:3, 3]) @ k[:3, :3].T + (k[:3, 3] if k.shape[1] == 4 else 0)
    return homogeneous[:, :2] / homogeneous[:, 2:]


@pytest.mark.parametrize("perspective", [True, False])
@pytest.mark.parametrize("clip_depth", CLIP_DEPTHS)
def test_every_clip_depth_sees_from_near_to_far(perspective, clip_depth):
    matrix = projection(perspective, clip_depth)
    camera = rp.Camera(np.eye(4), matrix, SIZE, clip_depth=clip_depth)
    scene = scene_of(Q, *(shift(z=z) for z in (3, -0.75, -2, -5, -20)))
    for method in DRILLING:
        assert scene.drill(camera, (34, 31), method=method)["position"][:, 2] == pytest.approx(
            [-2, -5], abs=1e-5
        )
    for method in PICKING:
        assert scene.pick(camera, (34, 31), method=method)["object"] == 2
    assert (camera.near, camera.far) == pytest.approx((1, 10))
    assert camera.project([(0, 0, -1), (0, 0, -10)])[1] == pytest.approx([0, 1])
    assert (camera.projection.tolist(), camera.clip_depth) == (matrix.tolist(), clip_depth)


def test_reversed_depth_with_no_far_plane():
    camera = rp.Camera(
        np.eye(4), [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0.5], [0, 0, -1, 0]], SIZE, clip_depth=(1, 0)
    )
    assert (camera.near, camera.far) == (0.5, np.inf)


@pytest.mark.parametrize("clip_depth", CLIP_DEPTHS)
@pytest.mark.parametrize("perspective", [True, False])
def test_a_transposed_projection_stays_refused(clip_depth, perspective):
    with pytest.raises(ValueError, match="transposed"):
        rp.Camera(np.eye(4), projection(perspective, clip_depth).T, SIZE, clip_depth=clip_depth)


def test_other_clip_depths_are_refused():
    with pytest.raises(ValueError, match=r"clip_depth must be one of .*\(1, 0\).*not \(1, 10\)"):
        rp.Camera(np.eye(4), projection(True, (0, 1)), SIZE, clip_depth=(1, 10))


def test_a_k_that_ends_in_minus_one_looks_along_minus_z():
    k = np.array([[50, 0, -32], [0, -50, -32], [0, 0, -1]])
    camera = rp.Camera.from_intrinsics(k, np.eye(4), SIZE)
    assert camera.rays((32, 32))[1] == pytest.approx(DOWN)
    assert camera.project((1, 1, -2))[0] == pytest.approx((57, 7))
    np.testing.assert_allclose(
        rp.Camera.from_intrinsics(k, POSE, SIZE).project(POINTS)[0], by_opencv(k, POSE, POINTS)
    )


@pytest.mark.parametrize("rows", [3, 4])
@pytest.mark.parametrize("baseline", [(0, 0, 0), (-27, 0.2, 0.003)])
def test_k_may_have_a_fourth_column(rows, baseline):
    k = np.eye(4)
    k[:3] = np.column_stack([K, baseline])
    camera = rp.Camera.from_intrinsics(k[:rows], POSE[:3], SIZE)
    np.testing.assert_allclose(camera.project(POINTS)[0], by_opencv(k, POSE, POINTS))


@pytest.mark.parametrize(
    ("k", "words"),
    [
        (K.T, "transposed"),
        (np.pad(K.T, (0, 1)) + np.diag([0, 0, 0, 1]), "transposed"),
        ([[50, 0, 32, 0], [0, 50, 32, 0], [0, 0, 0, 1], [0, 0, 1, 0]], "third row"),
        (projection(True, (-1, 1)), "give a projection matrix to Camera"),
        (np.eye(2), "shape"),
    ],
)
def test_what_is_no_k_is_refused(k, words):
    with pytest.raises(ValueError, match=words):
        rp.Camera.from_intrinsics(k, np.eye(4), SIZE)


def test_float32_rounding_in_constant_rows_is_absorbed():
    noisy, k = POSE.copy(), K.copy()
    noisy[3], k[2, 0] = (3e-8, -2e-8, 1e-8, 1.0000003), -4e-17
    camera = rp.Camera.from_intrinsics(k, noisy, SIZE)
    np.testing.assert_allclose(camera.project(POINTS)[0], by_opencv(K, POSE, POINTS), atol=1e-4)

    for perspective in (True, False):
        lens = projection(perspective, (-1, 1))
        rough = lens + np.outer([0, 0, 1, 1], [3e-8, -2e-8, 1e-8, 1e-8])
        found, expected = rp.Camera(noisy, rough, SIZE), rp.Camera(POSE, lens, SIZE)
        np.testing.assert_allclose(found.rays((3, 4)), expected.rays((3, 4)), atol=1e-5)

    scene = scene_of(Q, noisy)
    scene.set_transforms(scene.add_instances(scene.mesh(0), [noisy]), noisy)
    assert scene.cast_all(POSE[:3, 3] + 2 * POSE[:3, 2], -POSE[:3, 2])["t"] == pytest.approx([2, 2], abs=1e-5)


@pytest.mark.parametrize("place", [(0.4, -0.2, 6), (1e-4, 0, 0), (5e5, 4e6, 100)])
def test_a_transposed_pose_stays_refused(place):
    pose = scenes.placements(place, seed=5)[0].T
    for make in (
        lambda: rp.Camera.from_intrinsics(K, pose, SIZE),
        lambda: scene_of(Q, pose),
        lambda: rp.Camera(pose, cam().projection, SIZE),
    ):
        with pytest.raises(ValueError, match="transposed"):
            make()


def test_poses_may_be_3x4():
    scene = scene_of(Q, POSE[:3])
    scene.add_instances(scene.mesh(0), np.array([shift(1), shift(2)])[:, :3])
    scene.set_transforms(2, shift(3)[:3])
    assert [scene.transform(id).tolist() for id in range(3)] == [
        m.tolist() for m in (POSE, shift(1), shift(3))
    ]
    assert rp.Camera(POSE[:3], cam().projection, SIZE).view.tolist() == POSE.tolist()


@pytest.mark.parametrize("method", PICKING)
def test_a_camera_with_no_far_plane_sees_millimetres(method):
    scene = scene_of(Q, shift(z=120_000, scale=1e5))
    for camera in (
        rp.Camera.from_intrinsics(K, np.eye(4), SIZE),
        rp.Camera.perspective((0, 0, 0), (0, 0, 1), size=SIZE),
    ):
        hit = scene.pick(camera, (32, 32), method=method)
        assert hit["t"] == pytest.approx(120_000, rel=1e-6)


@pytest.mark.parametrize("way", [-1, 1])
def test_a_view_along_y_has_x_on_its_right(way):
    scene = scene_of(scenes.cube())
    ahead, eye = (0, way, 0), (0, -5 * way, 0)
    for camera in (
        rp.Camera.fit(scene, ahead),
        rp.Camera.perspective(eye, (0, 0, 0)),
        rp.Camera.orthographic(eye, (0, 0, 0), height=3),
    ):
        assert camera.view[:3, :3].tolist() == [[1, 0, 0], [0, 0, way], [0, -way, 0]]
        assert scene.pick(camera, (500, 380))["position"][1] == pytest.approx(-way)
    with pytest.raises(ValueError, match="up is parallel"):
        rp.Camera.fit(scene, ahead, (0, 1, 0))


@pytest.mark.parametrize("method", PICKING)
def test_a_depth_map_holds_z_and_inf(method):
    camera = rp.Camera.from_intrinsics(K, np.eye(4), SIZE)
    depths = scene_of(Q, shift(z=3, scale=9)).depth_map(camera, method=method)
    assert depths.dtype == np.float64
    np.testing.assert_allclose(depths, np.full(SIZE, 3), rtol=1e-5)
    parallel = rp.Camera.orthographic((1, 0, 0), (1, 0, -1), height=1, size=(2, 1))
    assert scene_of(Q, shift(z=-3)).depth_map(parallel, method=method).tolist() == [
        [pytest.approx(3, rel=1e-3), np.inf]
    ]
    assert np.isinf(scene_of(Q, shift(z=3)).depth_map(camera, method=method, faces="front")).all()


def test_z_is_a_world_distance_and_unproject_undoes_it():
    camera = rp.Camera.from_intrinsics(K, np.eye(4), SIZE)
    assert camera.unproject((7, 57), z=3) == pytest.approx((-1.5, 1.5, 3))
    assert np.isnan(camera.unproject((7, 57), z=[np.inf, np.nan])).all()
    assert camera.z((1, 2, -4)) == -4 and np.isnan(camera.z([np.nan] * 3))
    view = np.diag([7, -7, -7, 1]) @ POSE  # a scale in the view changes no world distance
    for perspective in (True, False):
        scaled = rp.Camera(view, projection(perspective, (-1, 1)), SIZE)
        z = POINTS @ POSE[2, :3] + POSE[2, 3]
        np.testing.assert_allclose(scaled.z(POINTS), z)
        np.testing.assert_allclose(scaled.unproject(scaled.project(POINTS)[0], z=z), POINTS)


@pytest.mark.filterwarnings("error")
def test_a_distance_given_as_depth_warns():
    for camera in (rp.Camera.from_intrinsics(K, np.eye(4), SIZE), cam()):
        with pytest.warns(UserWarning, match=r"depth of 3\b.*pass z"):
            camera.unproject((7, 57), [0.5, 3])
    assert cam().unproject((50, 50), [0, 1])[:, 2] == pytest.approx([-0.1, -100])
    for arguments in ({}, {"depth": 0.5, "z": 3}):
        with pytest.raises(TypeError, match="either depth"):
            cam().unproject((7, 57), **arguments)


def test_intrinsics_and_extrinsic_come_back_as_given():
    k = np.array([[50, 0.5, 30], [0, 60, 35.5], [0, 0, 1]])
    camera = rp.Camera.from_intrinsics(k, POSE, (64, 48))
    np.testing.assert_allclose(camera.intrinsics, k, atol=1e-12)
    np.testing.assert_array_equal(camera.extrinsic, POSE)
    np.testing.assert_allclose(cam().intrinsics, [[50.5, 0, 50], [0, 50.5, 50], [0, 0, 1]])
    np.testing.assert_array_equal(cam().extrinsic, np.diag([1, -1, -1, 1]))
    with pytest.raises(ValueError, match="orthographic"):
        _ = rp.Camera.orthographic((0, 0, 1), DOWN, height=1).intrinsics


@pytest.mark.parametrize(
    "kind", ["scaled", "left-handed", "mirrored image", "multiplied", "all in the projection"]
)
def test_any_perspective_camera_has_a_k_and_a_rigid_extrinsic(kind):
    view, lens = np.diag([1, -1, -1, 1]) @ POSE, projection(True, (-1, 1))
    mirror = np.diag([1, 1, -1, 1])
    view, lens = {
        "scaled": (np.diag([2, 3, 0.5, 1]) @ view, lens),
        "left-handed": (mirror @ view, lens @ mirror),
        "mirrored image": (view, np.diag([1, -1, 1, 1]) @ lens),
        "multiplied": (view, 2 * lens),
        "all in the projection": (np.eye(4), lens @ view),
    }[kind]
    camera = rp.Camera(view, lens, (64, 48))
    k, pose = camera.intrinsics, camera.extrinsic
    clip = np.pad(POINTS, ((0, 0), (0, 1)), constant_values=1) @ (lens @ view).T
    np.testing.assert_allclose(
        by_opencv(k, pose, POINTS), (clip[:, :2] / clip[:, 3:] * (1, -1) + 1) * (32, 24) - 0.5
    )
    np.testing.assert_allclose(pose, POSE, atol=1e-12)
    assert k[2].tolist() == [0, 0, 1] and k[1, 0] == 0


@pytest.mark.parametrize("method", [*BY_RAY, "id_buffer", "screen_space"])
@pytest.mark.parametrize("upper", [0, 1])
@pytest.mark.parametrize("perspective", [False, True])
def test_a_far_eye_orders_surfaces_as_a_near_one_does(method, upper, perspective):
    scene = scene_of(Q, *(shift(z=0.02 * (id == upper), scale=50) for id in (0, 1)))
    eye = 7e5 * np.array([0.3, 0.1, 1])
    if perspective:
        camera = rp.Camera.perspective(eye, (0, 0, 0), fov_y=0.003, size=(16, 16))
    else:
        camera = rp.Camera.orthographic(eye, (0, 0, 0), height=40, size=(16, 16))
    assert (scene.hit_map(camera, method=method)["object"] == upper).all()
    check(scene.pick(camera, (3, 4), method=method), method, object=upper)
