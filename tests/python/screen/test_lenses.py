"""Between the pixels of a distorted image, rays and points."""

import copy
import pickle

import numpy as np
import pytest
from helpers import C, pixels_of, scene_of
from lens_models import (
    BARREL,
    LENSES,
    POSE,
    camera_with,
    distorted,
    intrinsics,
    is_in_image,
    pixels_by_formula,
)

import raypick as rp

K = np.array([[500, 0, 319.5], [0, 500, 239.5], [0, 0, 1]])
SIZE = 640, 480
HERE = np.eye(4)
EVERY_LENS = pytest.mark.parametrize("name", LENSES)


def calibrated(distortion, lens="opencv", K=K, **planes):
    return rp.Camera.from_intrinsics(K, HERE, SIZE, distortion=distortion, lens=lens, **planes)


def off_axis(degrees, around=0.0):
    angle = np.radians(degrees)
    parts = np.sin(angle) * np.cos(around), np.sin(angle) * np.sin(around), np.cos(angle)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def points_ahead(seed, widest=40):
    """In the world of POSE."""
    rng = np.random.default_rng(seed)
    own = off_axis(rng.uniform(0, widest, 500), rng.uniform(0, 7, 500)) * rng.uniform(1, 9, (500, 1))
    return (own - POSE[:3, 3]) @ POSE[:3, :3]


@EVERY_LENS
def test_project_follows_the_formula(name):
    points = points_ahead(1, 170 if name in ("wide fisheye", "panorama") else 40)
    xy = camera_with(name, size=SIZE).project(points)[0]
    np.testing.assert_allclose(xy, pixels_by_formula(name, points, size=SIZE), rtol=0, atol=1e-10)


@pytest.mark.parametrize("place", range(14))
def test_each_coefficient_counts_on_its_own(place):
    distortion = 0.03 * np.eye(14)[place]
    camera, pixel = calibrated(distortion), K[:2] @ distorted(distortion, 0.5, -0.4)
    np.testing.assert_allclose(camera.project((1, -0.8, 2))[0], pixel, rtol=0, atol=1e-11)
    np.testing.assert_allclose(camera.unproject(pixel, z=2), (1, -0.8, 2), rtol=0, atol=1e-11)


def test_a_search_of_the_image_allows_for_terms_that_are_not_radial():
    """They move these points by up to 30 pixels, which is far more than the size of their boxes."""
    distortion = (0, 0, 0.03, -0.02, 0, 0, 0, 0, 0.02, 0.01, -0.03, 0.02)
    x, y = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 50_000))
    cloud, xy = (
        rp.as_scene(rp.Points(np.column_stack([x, y, 0 * x + 1]))),
        distorted(distortion, x, y) @ K[:2].T,
    )
    for corner in (60, 40), (560, 40), (60, 420), (560, 420):
        inside = (abs(xy - corner) < 10.5).all(axis=1)
        found = cloud.select_vertices(calibrated(distortion), (*np.subtract(corner, 10), *np.add(corner, 10)))
        assert inside.any() and found["index"].tolist() == np.flatnonzero(inside).tolist()


def test_lines_are_drawn_in_time_where_bounds_are_loose():
    """Much of each line lies beyond the tilted sensor's horizon, and the rest is 1e12 pixels long."""
    zoomed = [[1e12, 0, 8], [0, 1e12, 8], [0, 0, 1]]
    distortion = (0, 0, 0.01) + (0,) * 9 + (1.4, 0)
    camera = rp.Camera.from_intrinsics(zoomed, HERE, (17, 17), distortion=distortion)
    lines = rp.Lines([(0, -3, 1), (0, 3, 1), (-3, 2, 1), (3, 2, 1)], [(0, 1), (2, 3)])
    drawn = (rp.as_scene(lines).render(camera, line_width=1) != 255).any(axis=-1)
    assert drawn[:, 8].all() and drawn.sum() == 17


@pytest.mark.heavy
@pytest.mark.parametrize("name", [name for name in LENSES if name != "panorama"])
def test_project_and_rays_agree_with_opencv(name):
    import cv2

    _, lens, distortion = LENSES[name]
    camera, own_k = camera_with(name, size=SIZE), intrinsics(name, SIZE)
    theirs = cv2.fisheye.projectPoints if lens == "fisheye" else cv2.projectPoints

    def by_opencv(points):
        own = points @ POSE[:3, :3].T + POSE[:3, 3]
        return theirs(own[:, None], np.zeros(3), np.zeros(3), own_k, np.array(distortion, float))[0][:, 0]

    points = points_ahead(2)
    assert abs(camera.project(points)[0] - by_opencv(points)).max() < 1e-9
    pixels = pixels_of(camera, 7).reshape(-1, 2)
    points = np.add(*camera.rays(pixels))
    ahead = camera.z(points) > 0.05  # OpenCV's fisheye stops at 90 degrees
    assert ahead.sum() > 1000 and abs(by_opencv(points[ahead]) - pixels[ahead]).max() < 1e-9


@EVERY_LENS
@pytest.mark.parametrize("size", [SIZE, (8000, 6000)])
def test_rays_undo_the_lens_over_the_whole_image(name, size):
    camera = camera_with(name, size=size)
    pixels = np.stack(np.meshgrid(*(np.linspace(-0.499, side - 0.501, 150) for side in size)), axis=-1)
    origins, directions = camera.rays(pixels)
    has_ray = ~np.isnan(directions).any(axis=-1)
    assert has_ray.all() == (name not in ("folding", "wide fisheye")) and has_ray.mean() > 0.7
    assert np.isnan(directions[~has_ray]).all()
    np.testing.assert_allclose(
        origins, np.broadcast_to(-POSE[:3, 3] @ POSE[:3, :3], origins.shape), atol=1e-15
    )
    np.testing.assert_allclose(np.linalg.norm(directions[has_ray], axis=-1), 1, atol=1e-15)
    # One direction spreads over many pixels at a panorama's poles, and right behind a fisheye.
    own = directions @ POSE[:3, :3].T
    judged = has_ray & (abs(own[..., 1]) < 0.999 if name == "panorama" else own[..., 2] > -0.999)
    found = pixels_by_formula(name, (origins + 9 * directions)[judged], size=size)
    assert abs(found - pixels[judged]).max() < 1e-9


@EVERY_LENS
def test_a_pixel_has_the_same_ray_alone_and_among_others(name):
    camera = camera_with(name, size=(23, 17))
    alone = [camera.rays(pixel)[1] for pixel in pixels_of(camera).reshape(-1, 2)]
    np.testing.assert_array_equal(alone, camera.rays()[1].reshape(-1, 3))


def test_sees_keeps_what_a_pinhole_would_lose():
    point, scene = (0.7, 0, 1), rp.Scene()  # a pinhole puts it at x = 669.5
    assert calibrated(BARREL).project(point)[0][0] == pytest.approx(
        319.5 + 350 * (1 - 0.3 * 0.49 + 0.1 * 0.49**2)
    )
    assert scene.sees(calibrated(BARREL), point) and not scene.sees(calibrated(None), point)


def test_what_lies_past_the_fold_is_nan_and_unseen():
    camera, point = calibrated((-0.3, 0, 0, 0)), off_axis(60)
    assert is_in_image(camera, distorted((-0.3,), np.tan(np.pi / 3), 0.0) @ K[:2].T)
    xy, depth = camera.project(point)
    assert np.isnan(xy).all() and np.isnan(depth) and not rp.Scene().sees(camera, point)
    assert np.isnan(camera.project([(0.1, 0, -1), (1, 0, 0), (0, 0, 0)])[0]).all()


@pytest.mark.parametrize(
    ("lens", "distortion", "limit"),
    [
        ("opencv", (-0.3, 0, 0, 0), 0.9**-0.5),  # r - 0.3 r^3 has the slope 1 - 0.9 r^2
        ("opencv", (0, 0, 0, 0, 0, 0.25, 0, 0), 2),  # r / (1 + r^2 / 4) peaks at 2
        ("opencv", (0, 0, 0, 0, 0, -0.25, 0, 0), 2),  # a pole
        # The slope is (1 - r^2 / 1.44) (1 - r^2 / 1.4401), which is negative for a thousandth of a degree.
        ("opencv", (-(1 / 1.44 + 1 / 1.4401) / 3, 1 / (5 * 1.44 * 1.4401), 0, 0), 1.2),
        ("opencv", (0, 0, 0.05, 0), 1 / 0.3),  # along -y it is y + 3 p1 y^2
        ("opencv", (0,) * 8 + (0.1, 0, 0, 0), 5),  # along -x it is x + s1 x^2
        ("fisheye", (-1 / 12, 0, 0, 0), 2),
    ],
)
def test_the_fold_is_where_the_slope_first_reaches_zero(lens, distortion, limit):
    camera, around = calibrated(distortion, lens), np.linspace(0, 6, 13)
    for factor, is_past in (1 - 1e-7, False), (1 + 1e-7, True), (1.2, True):
        angle = limit * factor if lens == "fisheye" else np.arctan(limit * factor)
        assert (np.isnan(camera.project(off_axis(np.degrees(angle), around))[0]) == is_past).all()


def test_exactly_the_pixels_inside_the_rim_have_rays():
    camera, rim = calibrated((-0.3, 0, 0, 0)), 500 * 2 / 3 * 0.9**-0.5
    radii = np.linalg.norm(pixels_of(camera) - K[:2, 2], axis=-1)
    np.testing.assert_array_equal(np.isnan(camera.rays()[1][..., 0]), radii > rim)
    near_rim = camera.rays([(319.5 + rim + step, 239.5) for step in (-1e-6, 1e-6)])[1]
    assert np.isnan(near_rim[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize("seed", range(40))
def test_every_point_with_a_pixel_is_on_that_pixel_s_ray(seed):
    """So no lens maps two directions to one pixel, and undistortion gives up on none, up to the rim."""
    rng = np.random.default_rng(seed)
    sizes = np.array([0.5, 0.2, 0.02, 0.02, 0.05, 0.5, 0.2, 0.05, 0.02, 0.005, 0.02, 0.005, 0.1, 0.1])
    lens, count = ("fisheye", 4) if seed % 4 == 0 else ("opencv", rng.choice([4, 5, 8, 12, 14]))
    camera = calibrated((rng.normal(size=14) * sizes)[:count] * (0.1 if lens == "fisheye" else 1), lens)
    directions = off_axis(rng.uniform(0, 180 if lens == "fisheye" else 90, 4000), rng.uniform(0, 7, 4000))
    xy = camera.project(directions)[0]
    near_image = (abs(xy - K[:2, 2]) < 2000).all(axis=1)
    assert near_image.sum() > 300
    np.testing.assert_allclose(camera.rays(xy[near_image])[1], directions[near_image], atol=1e-7)


def test_a_fisheye_sees_behind_itself():
    camera = calibrated(None, "fisheye", [[100, 0, 319.5], [0, 100, 239.5], [0, 0, 1]], near=1, far=3)
    point, pixel = 2 * off_axis(135), (319.5 + 75 * np.pi, 239.5)
    xy, depth = camera.project(point)
    np.testing.assert_allclose([*xy, depth], [*pixel, 0.75], atol=1e-12)
    np.testing.assert_allclose(camera.rays(pixel)[1], point / 2, atol=1e-15)
    assert camera.z(point) == pytest.approx(-(2**0.5))
    np.testing.assert_allclose(camera.unproject(pixel, z=-(2**0.5)), point, atol=1e-14)
    assert np.isnan(camera.unproject(pixel, z=1)).all()
    assert rp.Scene().sees(camera, [point / 4, point, point * 2]).tolist() == [False, True, False]


def test_a_panorama_from_the_middle_of_a_cube():
    camera, cube = rp.Camera.panorama(HERE, (64, 32)), scene_of(C)
    assert cube.hit_map(camera)["hit"].all()
    hits = cube.pick(camera, [(31.5, 15.5), (47.5, 15.5), (15.5, 15.5), (-0.5, 15.5), (9, -0.5)])
    expected = [(0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 0, -1), (0, -1, 0)]
    np.testing.assert_allclose(hits["position"], expected, atol=1e-15)
    np.testing.assert_allclose(cube.depth_map(camera), 1 / abs(camera.rays()[1]).max(axis=-1), rtol=1e-14)
    assert camera.z((0, 3, -4)) == 5


@pytest.mark.parametrize("size", [(64, 32), (1, 1), (777, 333)])
def test_a_panorama_has_its_seam_and_its_poles_in_the_image(size):
    camera = rp.Camera.panorama(HERE, size)
    points = [*np.eye(3), *-np.eye(3), (-0.0, 0, -1), (1e-17, 0, -1)]
    assert is_in_image(camera, camera.project(points)[0]).all() and rp.Scene().sees(camera, points).all()
    assert not rp.Scene().sees(camera, (0, 0, 0))
    np.testing.assert_allclose(camera.rays((0.2 + 3 * size[0], 0))[1], camera.rays((0.2, 0))[1], atol=1e-14)
    assert np.isnan(camera.rays((0, -0.6))[1]).all()


@EVERY_LENS
@pytest.mark.parametrize("stretch", [np.eye(3), -3 * np.eye(3), [[1, 0.2, 0], [0, 0.8, 0.1], [0, 0, 1.1]]])
def test_unproject_undoes_project_and_z(name, stretch):
    extrinsic = POSE.copy()
    extrinsic[:3, :3] = POSE[:3, :3] @ stretch
    camera, points = (
        camera_with(name, extrinsic, near=0.1, far=50),
        points_ahead(3) @ np.linalg.inv(stretch).T,
    )
    xy, depth = camera.project(points)
    np.testing.assert_allclose(xy, pixels_by_formula(name, points, extrinsic), atol=1e-11)
    np.testing.assert_allclose(camera.unproject(xy, depth), points, atol=1e-9)
    np.testing.assert_allclose(camera.unproject(xy, z=camera.z(points)), points, atol=1e-9)
    np.testing.assert_array_equal(camera.extrinsic, extrinsic)


@pytest.mark.parametrize("name", ["barrel", "fisheye", "panorama"])
def test_a_point_s_distance_does_not_change_its_pixel(name):
    xy = camera_with(name, HERE).project(np.outer([1, 1e-300, 1e300], (0.3, -0.2, 1)))[0]
    np.testing.assert_allclose(xy, xy[[0, 0, 0]], rtol=1e-14)


def test_skew_comes_after_the_distortion():
    skewed = K + np.array([[0, 30, 0], [0, 0, 0], [0, 0, 0]])
    camera = calibrated(BARREL, K=skewed)
    np.testing.assert_allclose(camera.project((0.4, 0.3, 1))[0], skewed[:2] @ distorted(BARREL, 0.4, 0.3))
    np.testing.assert_allclose(camera.intrinsics, skewed, atol=1e-12)


def test_a_camera_says_what_lens_it_has():
    given = np.array([BARREL], np.float32)
    camera = calibrated(given.T)
    given[:] = 0
    assert camera.lens == "opencv" and camera.distortion.tolist() == np.float32(BARREL).tolist()
    assert not camera.distortion.flags.writeable and "opencv lens, 640x480" in repr(camera)
    assert calibrated(None, "fisheye").distortion.tolist() == [0] * 4
    for pinhole in calibrated(None), calibrated(np.zeros(5)):
        assert pinhole.lens is None and pinhole.distortion is None
    panorama = rp.Camera.panorama(HERE, SIZE)
    assert (panorama.lens, panorama.distortion) == ("panorama", None)
    assert "panorama, 640x480, at (0, 0, 0) along (0, 0, 1)" in repr(panorama)
    for member in "intrinsics", "projection":
        with pytest.raises(ValueError, match="a panorama has no"):
            getattr(panorama, member)


@pytest.mark.parametrize(
    ("distortion", "lens", "error", "words"),
    [
        *[
            (np.zeros(n), "opencv", ValueError, f"4, 5, 8, 12 or 14 coefficients, not {n}")
            for n in (0, 3, 6, 99)
        ],
        (0.1, "opencv", ValueError, "not 1"),
        (np.zeros(5), "fisheye", ValueError, "4 coefficients, k1 to k4, not 5"),
        (np.zeros((2, 4)), "opencv", ValueError, "one row or column"),
        ((0, np.nan, 0, 0), "opencv", ValueError, "coefficient 1 is -?nan"),
        ((0, 0, 0, np.inf), "fisheye", ValueError, "coefficient 3 is inf"),
        ((1e31, 0, 0, 0), "opencv", ValueError, "no larger than 1e30"),
        ((0,) * 13 + (2,), "opencv", ValueError, "tilt the sensor"),
        ("k1", "opencv", TypeError, "distortion must hold real numbers"),
        (None, "panorama", ValueError, "lens must be one of 'opencv', 'fisheye'"),
    ],
)
def test_bad_lenses_are_refused(distortion, lens, error, words):
    with pytest.raises(error, match=words):
        calibrated(distortion, lens)


@pytest.mark.parametrize("size", [1e30, -1e30, 1e-300])
@pytest.mark.parametrize("place", range(12))
def test_absurd_coefficients_give_a_true_ray_or_none(size, place):
    distortion = np.eye(12)[place] * size
    pixels = np.array([K[:2, 2], (0, 0), (400, 100), (1e300, 0)])
    directions = calibrated(distortion).rays(pixels)[1]
    has_ray = ~np.isnan(directions[:, 0])
    found = distorted(distortion, *(directions[has_ray, :2] / directions[has_ray, 2:]).T) @ K[:2].T
    assert (abs(found - pixels[has_ray]) < 1e-9).all() and (abs(size) > 1 or has_ray[:3].all())


@EVERY_LENS
@pytest.mark.parametrize("copier", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_keeps_its_lens(name, copier):
    camera = camera_with(name, near=0.5, far=7)
    other = copier(camera)
    assert (other.lens, other.near, other.far) == (camera.lens, camera.near, camera.far)
    np.testing.assert_array_equal(other.rays()[1], camera.rays()[1])
