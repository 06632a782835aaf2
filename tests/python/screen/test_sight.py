"""What shows: the tolerance of sight, and points that hide each other."""

import numpy as np
import pytest
from helpers import BALL, C, Q, scene_of, shift

import raypick as rp
from raypick import scenes

TURNED = scenes.placements([0, 0, 0], seed=4)[0]
MAP = np.array([500_000.0, 4_000_000.0, 100.0])


def moved(points, transform):
    return points @ transform[:3, :3].T + transform[:3, 3]


def through_float32(points):
    return np.asarray(points).astype(np.float32).astype(float)


def camera_over(transform, distance=5, orthographic=False):
    """It looks down at the square Q, placed by a transform."""
    eye, target, up = moved(np.array([(0.3, 0.2, distance), (0, 0, 0), (0, 1, 0)]), transform)
    if orthographic:
        return rp.Camera.orthographic(eye, target, up - target, height=4, size=(200, 200), near=0.1, far=99)
    return rp.Camera.perspective(eye, target, up - target, size=(200, 200), near=0.1, far=99)


def on_square(count=2000):
    return np.random.default_rng(0).uniform((-0.9, -0.9, 0), (0.9, 0.9, 0), (count, 3))


# ---- The tolerance ----


def test_samples_of_a_surface_show_after_a_float32_file(load):
    samples = moved(on_square(), TURNED).astype("<f4")
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 2000\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + "end_header\n"
    cloud = load("samples.ply", header.encode() + samples.tobytes()).mesh(0)
    scene, camera = scene_of(Q, TURNED), camera_over(TURNED)
    assert scene.sees(camera, cloud.vertices).all()
    for points in cloud.vertices, samples:
        assert 0.4 < scene.sees(camera, points, tolerance=0).mean() < 0.6
    id, everywhere = scene.add(cloud), (0, 0, 199, 199)
    assert (scene.select_vertices(camera, everywhere)["object"] == id).sum() == 2000
    assert 800 < (scene.select_vertices(camera, everywhere, tolerance=0)["object"] == id).sum() < 1200


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(
    ("offset", "rounded"), [(0, "mesh"), (20, "mesh"), (0, "both"), (20, "samples"), (3000, "both")]
)
def test_rounding_grows_with_the_coordinates(offset, rounded, orthographic):
    transform = shift(offset, -offset, offset) @ TURNED
    vertices, samples = moved(Q[0], transform), moved(on_square(), transform)
    scene = scene_of((vertices if rounded == "samples" else through_float32(vertices), Q[1]))
    camera = camera_over(transform, orthographic=orthographic)
    assert scene.sees(camera, samples if rounded == "mesh" else through_float32(samples)).all()
    assert not scene.sees(camera, through_float32(samples - 0.01 * transform[:3, 2])).any()


def test_float32_samples_of_a_curved_mesh_that_are_placed_with_it():
    rng, vertices = np.random.default_rng(0), through_float32(BALL[0])
    samples = np.einsum("tc,tcx->tx", rng.dirichlet([3] * 3, len(BALL[1])), vertices[BALL[1]])
    transform = shift(*MAP) @ TURNED @ np.diag([1, 2, -0.5, 1])
    scene = scene_of((vertices, BALL[1]), transform)
    camera = rp.Camera.fit(scene)
    eye = moved(camera.eye, np.linalg.inv(transform))
    normals = np.cross(*(vertices[BALL[1][:, k]] - vertices[BALL[1][:, 0]] for k in (1, 2)))
    facing = (normals * (eye - samples)).sum(axis=1) > 0
    np.testing.assert_array_equal(scene.sees(camera, moved(through_float32(samples), transform)), facing)


@pytest.mark.parametrize("corner", [(1, 1, -1), (0, 0, 0)])
def test_the_foot_of_a_box_that_has_sunk_into_a_slab_is_snapped_to(corner):
    at = np.subtract(corner, (1, 1, -1))
    scene = scene_of(C, shift(*at))
    scene.add(rp.Mesh(C[0] * [3, 3, 0.5] + at + [0, 0, -1.5 + 1e-7], C[1]))
    camera = rp.Camera.perspective(np.add(at, (6, 5, 3)), at, (0, 0, 1))
    pixel = camera.project(corner)[0]
    assert scene.snap(camera, pixel, to="vertex")["position"].tolist() == list(corner)
    assert not scene.snap(camera, pixel, to="vertex", tolerance=0)["hit"]


@pytest.mark.parametrize("size", [1, 50, 5000])
@pytest.mark.parametrize("turned", [False, True])
def test_a_millimetre_behind_a_wall_at_map_coordinates_is_hidden(size, turned):
    upright = np.eye(4)[[1, 2, 0, 3]] if not turned else TURNED
    transform = shift(*MAP) @ upright
    scene, camera = scene_of((moved(size * Q[0], transform), Q[1])), camera_over(transform)
    assert not scene.sees(camera, moved(on_square(50) - [0, 0, 1e-3], transform)).any()
    assert not scene.sees(camera, through_float32(moved(np.array([0, 0, -0.5]), transform)))
    assert scene.sees(camera, moved(on_square(50), transform)).all()


@pytest.mark.parametrize("transform", [np.eye(4), TURNED])
def test_under_a_vast_floor_is_hidden(transform):
    scene = scene_of((moved(5e5 * Q[0], transform), Q[1]))
    assert not scene.sees(camera_over(transform), moved(on_square(50) - [0, 0, 1e-3], transform)).any()
    afar = rp.Camera.fit(scene, -transform[:3, 2])
    above, under = moved(np.array([(0, 0, 0.5), (0, 0, -0.5)]), transform)
    assert sorted(scene.sees(afar, [above, under]).tolist()) == [False, True]


def test_a_tolerance_is_a_depth_under_the_surface_in_the_world():
    scene = scene_of(Q, TURNED @ np.diag([3, 3, 0.1, 1]))
    points = moved(np.array([(0, 0, -0.099), (0, 0, -0.101)]), TURNED)
    aslant = rp.Camera.perspective(moved(np.array([9, 0, 1]), TURNED), (0, 0, 0))
    for camera in camera_over(TURNED), aslant:
        assert scene.sees(camera, points, tolerance=0.1).tolist() == [True, False]
    id = scene.add(rp.Points(points))
    for tolerance, rows in (None, []), (0.1, [0]), (0.2, [0, 1]):
        found = scene.select_vertices(aslant, (0, 0, 9999, 9999), tolerance=tolerance)
        assert found["index"][found["object"] == id].tolist() == rows


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "1"])
def test_bad_tolerances_and_sizes(value):
    scene, camera = scene_of(Q), camera_over(np.eye(4))
    with pytest.raises((ValueError, TypeError), match="tolerance"):
        scene.sees(camera, (0, 0, 0), tolerance=value)
    for name in "tolerance", "point_size":
        with pytest.raises((ValueError, TypeError), match=name):
            scene.snap(camera, (0, 0), **{name: value})
        with pytest.raises((ValueError, TypeError), match=name):
            scene.select_vertices(camera, (0, 0, 1, 1), **{name: value})


# ---- Points that hide ----


def scanned_ball(count, orthographic):
    """A scene, a camera that shows the ball 400 pixels across, the points, and how far each faces it."""
    points = np.random.default_rng(0).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    scene = rp.Scene()
    scene.add(rp.Points(moved(points, np.linalg.inv(TURNED)).astype(np.float32)), TURNED)
    if orthographic:
        return (
            scene,
            rp.Camera.orthographic((0, 0, 4), (0, 0, 0), height=2.5, size=(500, 500)),
            points,
            points[:, 2],
        )
    fov = 2 * np.degrees(np.arctan(1.25 / 15**0.5))
    return (
        scene,
        rp.Camera.perspective((0, 0, 4), (0, 0, 0), fov_y=fov, size=(500, 500)),
        points,
        points[:, 2] - 1 / 4,
    )


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_lasso_takes_the_near_side_of_a_scan(orthographic):
    scene, camera, _, facing = scanned_ball(200_000, orthographic)
    lasso = [(0, 0), (499, 0), (499, 499), (0, 499)]
    taken = np.isin(np.arange(200_000), scene.select_vertices(camera, lasso, point_size=6)["index"])
    assert taken[facing > 0].mean() >= 0.99 and taken[facing < 0].mean() < 0.01
    assert len(scene.select_vertices(camera, lasso)) == 200_000
    assert len(scene.select_vertices(camera, lasso, point_size=6, through=True)) == 200_000


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_click_takes_the_near_side_of_a_scan(orthographic):
    scene, camera, points, facing = scanned_ball(20_000, orthographic)
    near = np.flatnonzero(facing > 0)[:1000]
    np.testing.assert_array_equal(
        scene.snap(camera, camera.project(points[near])[0], point_size=12)["index"], near
    )
    snaps = scene.snap(camera, np.random.default_rng(1).uniform(115, 385, (2000, 2)), point_size=12)
    # In perspective the near side is magnified, so its discs leave wider gaps, as they do in the picture.
    on_near_side = facing[snaps["index"][snaps["hit"]]] > 0
    assert snaps["hit"].mean() > 0.9 and on_near_side.mean() > (0.999 if orthographic else 0.985)


def test_what_a_point_hides():
    """A pixel is 0.01 wide, so discs have a radius of 0.05, and hide what is 0.5715 behind them."""
    camera = rp.Camera.orthographic((0, 0, 9), (0, 0, 0), height=1, size=(100, 100), near=1, far=20)

    def shows(position, *hiding, make=rp.Points, part=lambda scene: scene):
        scene = rp.Scene()
        scene.add(rp.Mesh([position, (9, 0, 0), (0, 9, 0)], [0, 1, 2]))
        scene.add(make(np.array(hiding, float)))
        return 0 in part(scene).select_vertices(camera, (0, 0, 99, 99), point_size=10)["object"]

    origin = (0, 0, 0)
    assert shows((0, 0, -0.56), origin) and not shows((0, 0, -0.58), origin)
    assert shows((0.051, 0, -5), origin) and not shows((0.049, 0, -5), origin)
    ring = [(0.06 * np.cos(angle), 0.06 * np.sin(angle), 0) for angle in np.arange(4) * np.pi / 2]
    assert not shows((0, 0, -5), *ring) and shows((0, 0, -5), ring[0])
    assert shows((0, 0, -5), (0, 0, 8.5), (9, 9, 0))  # nearer than the near plane
    assert shows((0, 0, -5), origin, (1, 1, 0), make=rp.Lines)
    assert shows((0, 0, -5), origin, part=lambda scene: scene.without(1))
    assert shows((0, 0, -5), origin, (1, 0, -2), part=lambda scene: scene.clipped((0, 0, -1), (0, 0, -1)))
