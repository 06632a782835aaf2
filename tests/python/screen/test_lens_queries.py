"""The queries by pixel, through a lens."""

import numpy as np
import pytest
from helpers import (
    CPU,
    PICKING,
    C,
    assert_same,
    pixels_of,
    random_scene,
    scene_of,
    shift,
    with_threads_and_kernels,
)
from lens_models import LENSES, POSE, camera_with, is_in_image, pixels_by_formula

import raypick as rp

pytestmark = pytest.mark.parametrize("name", LENSES)
WHITE = (255, 255, 255, 255)


@pytest.fixture(scope="module")
def scene():
    """The cameras stand among its objects."""
    return random_scene(3, objects=24)


def cast_its_rays(scene, camera, xy=None, **options):
    return scene.cast(*camera.rays(xy), invalid="skip", method="reference", **options)


def around_the_eye(seed, count):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, 3)) * rng.uniform(0.5, 3, (count, 1))


def pixels_in_view(name, camera, points):
    """NaN for a point that is not in the image. The formula's pixel counts if its ray leads to the point."""
    xy = pixels_by_formula(name, points, size=camera.size)
    shown = is_in_image(camera, xy)
    offsets = points[shown] - camera.eye
    cosines = (camera.rays(xy[shown])[1] * offsets).sum(axis=1) / np.linalg.norm(offsets, axis=1)
    shown[shown] = cosines > 1 - 1e-12
    return np.where(shown[:, None], xy, np.nan)


@pytest.mark.parametrize("size", [(96, 72), (45, 31)])
def test_images_and_picks_are_the_casts_of_their_rays(scene, name, size):
    camera = camera_with(name, size=size)
    expected = cast_its_rays(scene, camera)
    assert 0.1 < expected["hit"].mean() < 1
    for hits in with_threads_and_kernels(lambda: scene.hit_map(camera)):
        assert_same(hits, expected)
    assert_same(scene.pick(camera, pixels_of(camera)), expected)
    np.testing.assert_array_equal(scene.hit_map(camera, fields="t")["t"], expected["t"])
    assert_same(scene.hit_map(camera, method="reference"), expected)
    assert scene.profile(camera, pixels_of(camera, 9)).nodes_visited > 0
    for pixel in (3.25, 20.5), (30, 11), (0, 0):
        assert_same(scene.pick(camera, pixel), cast_its_rays(scene, camera, pixel))
    assert not scene.pick(camera, [(-1, 5), (size[0], 5), (5, 1e9)])["hit"].any()


def test_only_tiles_that_show_nothing_are_skipped(name):
    camera, shown = camera_with(name, size=(330, 200)), 0
    for place in around_the_eye(1, 30):
        cube = scene_of(C, shift(*place, scale=0.35))
        expected = cube.cast(*camera.rays(), invalid="skip", fields="t")["t"]
        np.testing.assert_array_equal(cube.hit_map(camera, fields="t")["t"], expected)
        shown += np.isfinite(expected).any()
    assert shown


def test_drill_finds_each_object_on_the_ray(scene, name):
    camera = camera_with(name)
    pixels = pixels_of(camera, 5).reshape(-1, 2)
    crossings = scene.cast_all(*camera.rays(pixels), invalid="skip")
    firsts = np.sort(np.unique(crossings[["ray", "object"]], return_index=True)[1])
    assert_same(scene.drill(camera, pixels), crossings[firsts])


def test_a_depth_map_unprojects_to_the_hits(scene, name):
    camera = camera_with(name)
    hits, z = scene.hit_map(camera), scene.depth_map(camera)
    own = hits["position"] @ POSE[:3, :3].T + POSE[:3, 3]
    expected = np.linalg.norm(own, axis=-1) if name == "panorama" else own[..., 2]
    np.testing.assert_allclose(z, np.where(hits["hit"], expected, np.inf), atol=1e-12)
    np.testing.assert_allclose(camera.unproject(pixels_of(camera), z=z), hits["position"], atol=1e-9)


def test_near_and_far_cut_by_depth(scene, name):
    camera = camera_with(name, near=1.5, far=2.5)
    directions = camera.rays()[1]
    per_depth = 1 / (directions @ POSE[2, :3]) if LENSES[name][1] == "opencv" else 1
    expected = cast_its_rays(scene, camera, t_min=1.5 * per_depth, t_max=2.5 * per_depth)
    assert expected["hit"].any()
    assert_same(scene.hit_map(camera), expected)
    assert scene.sees(camera, expected[expected["hit"]]).all()


def test_sees_is_in_the_image_and_not_hidden(scene, name):
    camera, points = camera_with(name), around_the_eye(1, 3000)
    in_view = ~np.isnan(pixels_in_view(name, camera, points)[:, 0])
    offsets = points - camera.eye
    hidden = scene.occluded(camera.eye, offsets, t_max=np.linalg.norm(offsets, axis=1), method="reference")
    assert (in_view & hidden).any() and (in_view & ~hidden).any()
    np.testing.assert_array_equal(scene.sees(camera, points), in_view & ~hidden)


def test_selections_take_what_shows(scene, name):
    camera = camera_with(name)
    hits, mask = scene.hit_map(camera), np.zeros((72, 96), bool)
    mask[5:61, 2:81] = True
    shown = np.unique(hits[mask & hits["hit"]][["object", "triangle"]]).tolist()
    for region in mask, (2, 5, 80, 60), [(1.6, 4.6), (80.4, 4.6), (80.4, 60.4), (1.6, 60.4)]:
        assert scene.select_triangles(camera, region).tolist() == shown
        assert scene.select_objects(camera, region).tolist() == sorted({id for id, _ in shown})

    with_centroids = set(shown)
    for id in scene.objects:
        mesh, transform = scene.mesh(id), scene.transform(id)
        centroids = mesh.vertices[mesh.indices].mean(axis=1) @ transform[:3, :3].T + transform[:3, 3]
        xy = pixels_in_view(name, camera, centroids)
        inside = ((xy >= (1.5, 4.5)) & (xy < (80.5, 60.5))).all(axis=1) & scene.sees(camera, centroids)
        with_centroids |= {(id, row) for row in np.flatnonzero(inside)}
    assert len(with_centroids) > len(shown)
    assert scene.select_triangles(camera, mask, subpixel=True).tolist() == sorted(with_centroids)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_by_boxes_loses_no_point(name, seed):
    rng, camera, points = np.random.default_rng(seed), camera_with(name), around_the_eye(seed, 20_000)
    cloud, xy = rp.as_scene(rp.Points(points)), pixels_in_view(name, camera, points)
    for corner in [(0, 0), (90, 66), (0, 33), (90, 33), *rng.integers(0, (90, 66), (20, 2))]:
        inside = ((xy >= np.subtract(corner, 0.5)) & (xy < np.add(corner, 5.5))).all(axis=1)
        found = cloud.select_vertices(camera, (*corner, *np.add(corner, 5)), through=True)
        assert found["index"].tolist() == np.flatnonzero(inside).tolist()

    cursors = rng.uniform((20, 20), (70, 50), (30, 2))
    distances = np.linalg.norm(xy - cursors[:, None], axis=-1)
    snaps = cloud.snap(camera, cursors, radius=15, to="vertex")
    np.testing.assert_array_equal(snaps["index"], np.nanargmin(distances, axis=1))
    np.testing.assert_allclose(snaps["t"], np.linalg.norm(snaps["position"] - camera.eye, axis=1))


def test_near_points_hide_far_ones_all_around(name):
    camera = camera_with(name, size=(256, 192))
    directions = camera.rays(pixels_of(camera, 2))[1].reshape(-1, 3)
    near = directions[~np.isnan(directions[:, 0])]
    cloud = rp.as_scene(rp.Points(camera.eye + np.vstack([near, 30 * near[::37]])))
    mask = np.ones((192, 256), bool)
    every, shown = (cloud.select_vertices(camera, mask, point_size=size)["index"] for size in (None, 5))
    assert len(every) > len(near) and shown.tolist() == every[every < len(near)].tolist()


def test_a_picture_shows_what_the_pixels_hit(scene, name):
    camera = camera_with(name)
    hits, picture = scene.hit_map(camera), scene.render(camera, color="object")
    np.testing.assert_array_equal((picture != WHITE).any(axis=-1), hits["hit"])
    assert (scene.render(camera, antialias=True) != WHITE).any(axis=-1).sum() > hits["hit"].sum()


def test_a_room_is_lit_all_around(name):
    """Its sides differ, so that its edges show."""
    camera, room = camera_with(name, np.eye(4)), scene_of(C)
    hits, levels = room.hit_map(camera), room.render(camera)[..., :3].sum(axis=-1)
    sides = np.unique(hits["normal"][hits["hit"]], axis=0)
    lights = [set(levels[(hits["normal"] == side).all(axis=-1)]) for side in sides]
    assert all(len(light) == 1 for light in lights)
    assert len(set.union(*lights)) >= min(len(sides), 3)
    if name in ("wide fisheye", "panorama"):  # opposite sides are lit alike
        assert len(sides) == 6 and lights == lights[::-1]


def distances_to(xy, camera):
    """From each pixel to the nearest of some places."""
    xy = xy[~np.isnan(xy[:, 0])]
    squares = [
        ((row[:, None] - xy) ** 2).sum(axis=-1).min(axis=1, initial=np.inf) for row in pixels_of(camera)
    ]
    return np.sqrt(squares)


def is_clear_of_rims(camera, reach=3):
    """Which pixels have rays all around them, and are not near the image's border."""
    has_ray = np.pad(~np.isnan(camera.rays()[1][..., 0]), reach)
    return np.lib.stride_tricks.sliding_window_view(has_ray, (2 * reach + 1,) * 2).all(axis=(2, 3))


def along_segments(ends, steps=1500):
    fractions = np.linspace(0, 1, steps)[:, None, None]
    return (ends[:, 0] * (1 - fractions) + ends[:, 1] * fractions).reshape(-1, 3)


def test_points_are_discs_at_their_pixels(name):
    camera, points = camera_with(name), around_the_eye(5, 300)
    drawn = (rp.as_scene(rp.Points(points)).render(camera, point_size=3) != WHITE).any(axis=-1)
    distances, clear = distances_to(pixels_in_view(name, camera, points), camera), is_clear_of_rims(camera)
    assert drawn.any() and not drawn[np.isnan(camera.rays()[1][..., 0])].any()
    assert drawn[clear & (distances < 1.499)].all() and not drawn[clear & (distances > 1.501)].any()


def test_lines_bend(name):
    """Some pass behind the eye, or across a panorama's seam."""
    camera = camera_with(name)
    own = [[(-3, 0.4, 1), (3, 0.5, 1)], [(0.3, -0.2, 3), (0.5, -0.4, -3)], [(-2, 0.5, -1), (2, 0.7, -1)]]
    ends = (np.array(own) - POSE[:3, 3]) @ POSE[:3, :3]
    lines = rp.as_scene(rp.Lines(ends.reshape(-1, 3), np.arange(6).reshape(3, 2)))
    drawn = (lines.render(camera, line_width=2) != WHITE).any(axis=-1)
    distances = distances_to(pixels_in_view(name, camera, along_segments(ends)), camera)
    clear = is_clear_of_rims(camera)
    assert drawn.sum() > 50
    assert drawn[clear & (distances < 0.8)].all() and not drawn[clear & (distances > 1.25)].any()


def test_near_and_far_cut_a_line_where_it_looks_short(name):
    """It points at the eye. Its colour tells how far along it shows."""
    ends = np.array([(0, 0, 1), (0, 0, 9)])
    line = rp.as_scene(rp.Lines(ends, [(0, 1)], vertex_data={"color": [(1.0, 0, 0), (0, 0, 1)]}))
    whole, cut = (line.render(camera_with(name, np.eye(4), near=near), line_width=6) for near in (0.5, 5))
    reds = [picture[(picture != WHITE).any(axis=-1)][:, 0] for picture in (whole, cut)]
    assert reds[0].max() > 200 and 100 < reds[1].max() <= 128


def test_a_line_through_the_eye_or_along_the_seam_is_drawn_in_time(name):
    ends = [(0, 0, -5), (0, 0, 5), (0, -4, -1), (0, 4, -1), (-1e9, 0, 0), (1e9, 0, 0)]
    camera = camera_with(name, np.eye(4))
    drawn = (rp.as_scene(rp.Lines(ends, [(0, 1), (2, 3), (4, 5)])).render(camera) != WHITE).any(axis=-1)
    x, y = np.rint(camera.project((0, 0, 1))[0]).astype(int)
    assert drawn[y, x] and drawn.mean() < 0.05


def test_a_wall_hides_the_points_and_lines_behind_it(name):
    camera, room = camera_with(name), scene_of(C, shift(scale=2))
    bare = room.render(camera)
    outside = around_the_eye(6, 400)
    outside *= 5 / np.linalg.norm(outside, axis=1, keepdims=True)
    room.add(rp.Points(outside))
    room.add(rp.Lines(np.vstack([outside, 1.1 * outside + 0.3]), np.arange(800).reshape(2, -1).T))
    np.testing.assert_array_equal(room.render(camera, point_size=2, line_width=1), bare)
    room.add(rp.Points(outside / 5))
    assert (room.render(camera, point_size=2) != bare).any()


def test_a_wireframe_follows_the_bent_edges(name):
    camera, room = camera_with(name), scene_of(C)
    picture = room.render(camera, highlight=[0]).astype(float)
    is_line = picture[..., 2] < 0.6 * picture[..., 0]
    edges = C[0][np.unique(np.sort(C[1][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)]
    distances = distances_to(pixels_in_view(name, camera, along_segments(edges, 600)), camera)
    clear = is_clear_of_rims(camera, 8)
    assert is_line[clear & (distances < 0.15)].mean() > 0.9 and not is_line[clear & (distances > 1)].any()


def test_what_needs_a_pinhole_says_so(scene, name):
    camera, window = camera_with(name), (0, 0, 9, 9)
    calls = [
        lambda: scene.drill(camera, (5, 5), method="frmp"),
        lambda: scene.profile(camera, (5, 5), method=rp.Frmp(intersect="moller_trumbore")),
        lambda: scene.depth_map(camera, method=rp.DepthBuffer()),
        lambda: scene.select_triangles(camera, window, through=True),
        lambda: scene.select_objects(camera, window, through=True),
        lambda: scene.snap(camera, (5, 5)),
        lambda: rp.compare(scene, camera),
    ]
    for method in sorted(set(PICKING) - set(CPU)):
        calls.append(lambda method=method: scene.pick(camera, (5, 5), method=method))
        calls.append(lambda method=method: scene.hit_map(camera, method=method))
    for call in calls:
        with pytest.raises(ValueError, match="needs a pinhole camera, and this one has a lens"):
            call()
