"""Pictures, and the demo that writes one."""

import matplotlib
import numpy as np
import pytest
from helpers import BALL, C, Q, cam, joined, random_scene, scene_of, shift
from PIL import Image

import raypick as rp
from raypick import demo, scenes


def test_the_picture_covers_what_picks_hit():
    scene = random_scene(0)
    scene.add(rp.Mesh(*Q, texcoords=Q[0][:, :2], alpha=np.eye(2)), shift(3, 3, 5))
    camera = rp.Camera.fit(scene, size=(161, 120))
    image = scene.render(camera)
    assert (image.shape, image.dtype) == ((120, 161, 4), np.uint8)
    assert (image[..., 3] == 255).all()
    np.testing.assert_array_equal((image < 255).any(axis=-1), scene.hit_map(camera)["hit"])


@pytest.mark.parametrize("perspective", [True, False])
def test_faces_are_shaded_by_their_direction(perspective):
    scene, view = scene_of(C), ((3, 4, 6), (0, 0, 0))
    camera = (
        rp.Camera.perspective(*view, size=(80, 80))
        if perspective
        else rp.Camera.orthographic(*view, height=4, size=(80, 80))
    )
    grey, faces = (
        scene.render(camera)[..., 1].astype(int),
        scene.hit_map(camera)["triangle"] // 2,
    )
    shades = [grey[faces == face] for face in np.unique(faces[faces >= 0])]
    assert len(shades) == 3
    assert all(np.ptp(shade) <= 1 for shade in shades)
    assert np.diff(sorted(shade[0] for shade in shades)).min() > 10


def test_a_pick_is_marked_on_its_own_object_only():
    scene = scene_of(scenes.torus(200), shift(-1.5), shift(1.5))
    camera = rp.Camera.fit(scene, size=(400, 200))
    hits = scene.hit_map(camera)
    hit = hits[100, 340]
    plain, marked = scene.render(camera), scene.render(camera, highlight=hit)
    black, own = (
        (marked[..., :3] == 0).all(axis=-1),
        (hits["object"] == 1) & (hits["triangle"] == hit["triangle"]),
    )
    assert hit["object"] == 1
    assert black[own].all()
    assert own.sum() <= black.sum() < 1.5 * own.sum()
    np.testing.assert_array_equal(marked[:, :200], plain[:, :200])
    assert (marked != plain).any(axis=-1)[hits["object"] == 1].mean() > 0.99
    np.testing.assert_array_equal(scene.render(camera, highlight=hits[0, 0]), plain)  # a miss
    assert not (scene.render(camera, highlight=[1])[..., :3] == 0).all(axis=-1).any()


# The square runs from pixel 10 to 29. What faces the camera has 0.94 of its colour.
ABOVE = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(40, 40))
X = (np.arange(10, 30) - 19.5) / 10
LIT = 0.94 * 255


def rgb(scene, camera=ABOVE, **options):
    return scene.render(camera, **options)[..., :3].astype(int)


def covered(scene, camera=ABOVE, **options):
    return (rgb(scene, camera, **options) < 255).any(axis=-1)


def test_own_colours_and_colours_by_name_or_id():
    ramp = np.stack([Q[0][:, 0] / 2 + 0.5, [0.2] * 4, [1] * 4], axis=-1)
    scene = scene_of(Q, vertex_data={"color": ramp}, triangle_data={"paint": [(255, 0, 0, 9), (0, 51, 0, 9)]})
    np.testing.assert_allclose(
        rgb(scene)[20, 10:30], LIT * np.stack([X / 2 + 0.5, 0.2 + 0 * X, 1 + 0 * X], axis=-1), atol=0.51
    )
    np.testing.assert_allclose(
        rgb(scene, color="paint")[[25, 15], [25, 15]], [(LIT, 0, 0), (0, LIT / 5, 0)], atol=0.51
    )
    np.testing.assert_allclose(rgb(scene, color="normal")[20, 20], (LIT / 2, LIT / 2, LIT), atol=0.51)
    np.testing.assert_array_equal(rgb(scene, color="object"), rgb(scene_of(Q)))
    assert covered(scene_of(Q, vertex_data={"color": np.ones((4, 3))})).sum() == 400  # white shows on white


def test_a_texture(load, tmp_path):
    Image.fromarray(
        np.uint8([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [51, 51, 51]]]).repeat(8, 0).repeat(8, 1)
    ).save(tmp_path / "t.png")
    (tmp_path / "a.mtl").write_text("newmtl m\nKd 1 1 1\nmap_Kd t.png\n")
    scene = load(
        "a.obj",
        b"mtllib a.mtl\nusemtl m\nv -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 "
        b"1\nf 1/1 2/2 3/3 4/4\n",
    )
    np.testing.assert_allclose(
        rgb(scene)[15::10, 15::10][:2, :2],
        LIT * np.array([[[1, 0, 0], [0, 1, 0]], [[0, 0, 1], [0.2] * 3]]),
        atol=0.51,
    )


def test_scalars_go_through_the_colour_map():
    scene = scene_of(Q, vertex_data={"x": Q[0][:, 0], "one": [1.0] * 4}, triangle_data={"gap": [np.nan, 2]})
    scene.add(rp.Mesh(*Q), shift(-1.75, 1.75, scale=0.25))

    def grey(**options):
        return rgb(scene, cmap=[(0, 0, 0), (1, 1, 1)], **{"color": "x", **options})[25, 10:30, 0] / LIT

    for clim, expected in (
        (None, X / 2 + 0.5),
        ((0, 0.5), 2 * X),
        ((1, -1), 0.5 - X / 2),
        ((None, 3), X / 4 + 0.25),
        ((2, None), 0 * X),
    ):
        np.testing.assert_allclose(grey(clim=clim), expected.clip(0, 1), atol=0.007)
    np.testing.assert_allclose(grey(color="one"), 0.5, atol=0.007)
    np.testing.assert_allclose(grey(color="polygon")[[0, -1]], [1, 0], atol=0.007)
    for pixel in (25, 25), (2, 2):  # NaN, and an object without that data
        np.testing.assert_allclose(rgb(scene, color="gap")[pixel], 0.75 * LIT, atol=0.51)


@pytest.mark.parametrize("clim", [(0, np.inf), (-np.inf, 0), (None, np.inf), (-np.inf, None), (np.inf, None)])
def test_infinite_limits_are_refused(clim):
    with pytest.raises(ValueError, match="clim must be two finite numbers"):
        scene_of(Q, vertex_data={"x": Q[0][:, 0]}).render(ABOVE, color="x", clim=clim)


@pytest.mark.parametrize(
    ("values", "greys"),
    [
        ([2, 3, 6, np.inf], [0, 0.25, 1, 1]),
        ([-np.inf, 2, 3, 6], [0, 0, 0.25, 1]),
        ([np.inf, 2, -np.inf, 6, np.nan, 5], [1, 0, 0, 1, 0.75, 0.75]),
        ([np.inf, 7, -np.inf], [1, 0.5, 0]),
        ([np.inf, -np.inf], [1, 0]),
    ],
)
def test_infinite_values_take_the_ends_of_the_map_and_do_not_set_its_limits(values, greys):
    """Each pixel shows a square with one of the values. They are one mesh, and then a mesh each."""
    squares = [(Q[0] + (2 * i, 0, 0), Q[1]) for i in range(len(values))]
    middle = len(values) - 1
    camera = rp.Camera.orthographic((middle, 0.1, 5), (middle, 0.1, 0), height=2, size=(len(values), 1))
    together = [rp.Mesh(*joined(*squares), triangle_data={"x": np.repeat(values, 2)})]
    apart = [
        rp.Mesh(*each, triangle_data={"x": [float(x)] * 2}) for each, x in zip(squares, values, strict=True)
    ]
    for meshes in together, apart:
        image = rgb(rp.as_scene(meshes), camera, color="x", cmap=[(0, 0, 0), (1, 1, 1)])
        np.testing.assert_allclose(image[0, :, 0] / LIT, greys, atol=0.007)


@pytest.mark.parametrize("name", ["viridis", "coolwarm", "tab10"])
def test_colour_maps_are_matplotlibs(name):
    cmap, scene = matplotlib.colormaps[name], scene_of(Q, vertex_data={"x": Q[0][:, 0]})
    for given in name, cmap:
        np.testing.assert_allclose(
            rgb(scene, color="x", cmap=given)[20, 10:30], LIT * cmap(X / 2 + 0.5)[:, :3], atol=1.5
        )


@pytest.mark.parametrize("side", [1, -1])
def test_normals_of_the_model_shade_smoothly_on_either_side(side):
    camera = rp.Camera.orthographic((0, 0, 30), (0, 0, 0), height=10, size=(50, 50))
    grey = np.full((len(BALL[0]), 3), 1.0)
    flat, smooth = (
        rgb(scene_of(BALL, np.diag([side, 1, 1, 1]), vertex_data={"color": grey, **more}), camera)[..., 0]
        for more in ({}, {"normal": side * BALL[0]})
    )
    y, x = (np.indices((50, 50)) - 24.5) / 50
    z = np.sqrt(1 - x * x - y * y)
    expected = 255 * np.minimum(0.3 + 0.55 * (-0.36 * x - 0.48 * y + 0.8 * z) + 0.2 * z, 0.985)
    assert abs(smooth - expected).max() < 1.5 < 5 < abs(flat - expected).max()


SKEW = np.array([[0.6, -0.9, 0.3, 0], [0.8, 0.7, -0.5, 0], [0.1, 0.6, 1.2, 0], [0, 0, 0, 1]])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def assert_shows_normals(scene, camera, pixels, normals):
    """For a white scene, a camera that looks down z, and the unit normals in the world at some pixels."""
    seen = normals * np.sign(normals[:, 2:])
    key = np.maximum(seen @ (-0.36, 0.48, 0.8), 0)[:, None]
    light = 255 * np.minimum(0.3 + 0.55 * key + 0.2 * seen[:, 2:], 0.985)
    np.testing.assert_allclose(rgb(scene, camera)[pixels], light * np.ones(3), atol=0.51)
    np.testing.assert_allclose(
        rgb(scene, camera, color="normal")[pixels], light * (normals + 1) / 2, atol=0.51
    )


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_turned_and_sheared_ball_is_shaded_by_its_normals_in_the_world(smooth, hand):
    transform = SKEW @ np.diag([hand, 1, 1, 1])
    matrix, data = transform[:3, :3], {"normal": BALL[0]} if smooth else {}
    scene = scene_of(BALL, transform, vertex_data={"color": np.ones_like(BALL[0]), **data})
    camera = rp.Camera.orthographic((0, 0, 30), (0, 0, 0), height=12, size=(30, 30))
    hits = scene.hit_map(camera)
    assert hits["hit"].all()
    if smooth:  # along the gradient of the ellipsoid's p . (M M^T)^-1 p
        normals = hits["position"].reshape(-1, 3) @ np.linalg.inv(matrix @ matrix.T)
    else:
        a, b, c = (BALL[0][BALL[1][hits["triangle"].ravel()]] @ matrix.T).swapaxes(0, 1)
        normals = hand * np.cross(b - a, c - a)
    assert_shows_normals(scene, camera, hits["hit"], unit(normals))


def test_turned_and_sheared_points_are_shaded_by_their_normals_in_the_world():
    """Each point lands on a pixel's centre. Its normal is across two tangents, which move as points do."""
    rows, columns = np.mgrid[2:40:6, 2:40:6].reshape(2, -1)
    places = np.stack([columns - 19.5, 19.5 - rows, 0 * rows], axis=1) / 10
    matrix, (s, t) = SKEW[:3, :3], np.random.default_rng(0).normal(size=(2, len(rows), 3))
    data = {"normal": np.cross(s, t), "color": np.ones_like(s)}
    scene = rp.Scene()
    scene.add(rp.Points(np.linalg.solve(matrix, places.T).T, vertex_data=data), SKEW)
    assert_shows_normals(scene, ABOVE, (rows, columns), unit(np.cross(s @ matrix.T, t @ matrix.T)))


def test_antialiasing_gives_the_share_of_a_pixel_that_is_covered():
    scene = scene_of(Q, shift(0.025, 0.05), vertex_data={"color": np.zeros((4, 3))})
    image = rgb(scene, antialias=True)[..., 0] / 255
    np.testing.assert_allclose(
        [image[20, 10], image[20, 30], image[9, 20], image[20, 20]], [0.25, 0.75, 0.5, 0], atol=0.003
    )


@pytest.mark.parametrize("centre", [(0, 0, 0), (500_000, 4_000_000, 100)])
@pytest.mark.parametrize("perspective", [True, False])
def test_points_and_lines_cover_the_pixels_within_their_size(perspective, centre):
    rng, view = np.random.default_rng(0), (np.add(centre, (0, 0, 5)), centre)
    camera = (
        rp.Camera.perspective(*view, size=(90, 70), near=4, far=6)
        if perspective
        else rp.Camera.orthographic(*view, height=4, size=(90, 70), near=4, far=6)
    )
    pixels = np.indices((90, 70)).T
    for thing, to, size in (rp.Points, "vertex", 7), (rp.Lines, "edge", 3):
        scene = rp.as_scene(thing(centre + rng.normal(0, 2, (300 if to == "vertex" else 12, 3))))
        near = scene.snap(camera, pixels, radius=size / 2, to=to)["hit"]
        assert 300 < near.sum() < 4000
        np.testing.assert_array_equal(covered(scene, camera, point_size=size, line_width=size), near)


def test_the_nearest_of_many_points_shows():
    rng = np.random.default_rng(0)
    scene = rp.as_scene(
        rp.Points(rng.uniform(-2, 2, (20_000, 3)), vertex_data={"color": np.eye(3)[np.arange(20_000) % 3]})
    )
    nearest = scene.snap(ABOVE, np.indices((40, 40)).T, radius=2, prefer="eye")["index"]
    np.testing.assert_array_equal(rgb(scene).argmax(axis=-1), nearest % 3)


@pytest.mark.parametrize("transform", [np.eye(4), SKEW], ids=["in place", "turned and sheared"])
def test_triangles_hide_what_is_behind_them_and_not_what_is_on_them(transform):
    slanted = Q[0] + Q[0][:, :1] * [0, 0, 3]  # in the world
    square = np.linalg.solve(transform[:3, :3], slanted.T).T, Q[1]
    red = {"vertex_data": {"color": [(1, 0, 0)] * 2}}
    for make, to in (rp.Points, "vertex"), (rp.Lines, "edge"):
        for lift, shows in (0, True), (-1e-6, True), (1, True), (-1, False):
            ends = np.array([(-0.51, 0.32, -1.53 + lift), (0.52, -0.23, 1.56 + lift)])
            whole = covered(rp.as_scene(make(ends, **red)))
            scene = scene_of(square, transform)
            scene.add(make(ends, **red))
            np.testing.assert_array_equal(rgb(scene)[..., 1] == 0, whole & shows, err_msg=to)


def test_a_line_is_coloured_by_where_it_is_in_space():
    scene = rp.as_scene(rp.Lines([(-1, 0, -1), (3, 0, -9)], vertex_data={"color": [(0, 0, 0), (1, 1, 1)]}))
    assert rgb(scene, cam())[50, 50, 0] == round(0.25 * 0.92 * 255)


def test_marked_vertices_and_triangles_smaller_than_a_pixel_show_unless_hidden():
    scene = scene_of(Q, shift(), shift(0.52, 0.52, 1, scale=1e-3), shift(-0.52, 0.52, -1, scale=1e-3))
    scene.add(rp.Points([(1.55, 1.55, 0), (-1.55, 1.55, 0)]))

    def black(highlight):
        return (rgb(scene, highlight=highlight) == 0).all(axis=-1)

    assert np.argwhere(black(np.array([(2, 0), (1, 0)], [("object", int), ("triangle", int)]))).tolist() == [
        [14, 25]
    ]
    dots = black(scene.snap(ABOVE, [(35, 4), (10, 29), (0, 39)], radius=2))
    assert dots[4, 35] and dots[29:31, 9:11].all() and not dots[4, 4] and dots.sum() < 40


@pytest.mark.parametrize(
    ("error", "message", "options"),
    [
        (KeyError, "no object has data named 'y'.*'uv'", {"color": "y"}),
        (KeyError, "'color'", {"color": "color"}),
        (ValueError, r"shape \(2,\)", {"color": "uv"}),
        (ValueError, r"each of 4 vertices or 2 triangles.*shape \(5,\)", {"color": np.ones(5)}),
        (ValueError, "from 0 to 1", {"color": (2.0, 0, 0)}),
        (ValueError, "from 0 to 1", {"color": (np.nan, 0, 0)}),
        (TypeError, "color", {"color": object()}),
        (ValueError, "not integers", {"color": np.ones(4), "cmap": "labels"}),
        (ValueError, "clim", {"clim": (0, np.inf)}),
        (ValueError, "clim", {"clim": 3}),
        (ValueError, "cmap", {"cmap": [(0, 0, 9)]}),
        (ValueError, "line_width", {"line_width": 1e9}),
        (ValueError, "vertex 4", {"highlight": np.array([(0, 4)], [("object", int), ("index", int)])}),
    ],
)
def test_bad_arguments_are_named(error, message, options):
    with pytest.raises(error, match=message):
        scene_of(Q, texcoords=Q[0][:, :2]).render(ABOVE, **options)


def test_every_kernel_and_thread_count_draws_the_same():
    scene = random_scene(1)
    scene.add(rp.Lines(np.random.default_rng(0).normal(0, 2, (40, 3))))
    camera, images = rp.Camera.fit(scene, size=(101, 67)), set()
    try:
        for threads, kernel in enumerate(rp.kernels(), 1):
            rp.set_kernel(kernel), rp.set_threads(threads)
            images.add(scene.render(camera, antialias=True, highlight=[0]).tobytes())
    finally:
        rp.set_kernel(rp.kernels()[0]), rp.set_threads(None)
    assert len(images) == 1


def test_the_demo_picks_and_writes_a_picture(tmp_path, capsys):
    demo.main(str(tmp_path / "demo.png"))
    text = capsys.readouterr().out
    assert text.count("u off by") == 4
    assert "of 125 passed" in text
    image = np.asarray(Image.open(tmp_path / "demo.png"))
    assert image.shape == (768, 1024, 4)
    assert image[470, 470].tolist() == [0, 0, 0, 255]


@pytest.mark.parametrize("row", [(200.0, 100, 50), (50000, 0, 0), (-1.0, 0, 0)])
def test_colours_out_of_range_are_refused(row):
    with pytest.raises(ValueError, match=r"'c' must be floats from 0 to 1.*runs from"):
        scene_of(Q, vertex_data={"c": [row] * 4}).render(cam(), color="c")
    with pytest.raises(TypeError, match="to_rgba_array"):
        scene_of(Q).render(cam(), cmap=["red", "blue"])


def test_no_point_or_line_falls_between_the_pixels():
    camera = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(4, 4))
    for thing in rp.Points([(0, 0, 0)]), rp.Lines([(-1, 0.01, 0), (1, 0.01, 0)]):
        assert (rp.as_scene(thing).render(camera, point_size=0.1, line_width=0.1) < 255).any()


@pytest.mark.parametrize("arrays", [Q, BALL], ids=["flat", "curved"])
@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("mapping", ["vertex_data", "triangle_data"])
def test_an_array_shows_as_the_same_data_does_by_name(arrays, mapping, shape):
    count = len(arrays[mapping == "triangle_data"])
    values = np.random.default_rng(0).random((count, *shape)).astype(np.float32)
    named, bare = (scene_of(arrays, SKEW, shift(1), **data) for data in ({mapping: {"x": values}}, {}))
    camera = rp.Camera.fit(bare, size=(40, 40))
    np.testing.assert_array_equal(rgb(bare, camera, color=values), rgb(named, camera, color="x"))
    assert not bare.mesh(0).vertex_data and not bare.mesh(0).triangle_data


@pytest.mark.parametrize("color", [(1, 0.4, 0), [255, 102, 0], (1, 0.4, 0, 0.5), "#ff6600", "#f60"])
def test_one_colour_covers_all_meshes_and_their_own_colours(color):
    scene = scene_of(Q, vertex_data={"color": np.zeros((4, 3))}, part_offsets=[0, 1, 2])
    scene.add(rp.Mesh(*Q), shift(1.5, 1.5, scale=0.3))
    np.testing.assert_allclose(
        rgb(scene, color=color)[[15, 25, 5], [15, 25, 35]], [(LIT, 0.4 * LIT, 0)] * 3, atol=0.51
    )


def test_what_could_be_read_in_two_ways():
    square = scene_of(Q, vertex_data={"red": np.zeros(4)})
    assert rgb(square, color="blue")[20, 20].tolist() == [0, 0, round(LIT)]
    assert rgb(square, color="red")[20, 20, 1] > 100  # the data, in the middle of viridis
    assert rgb(square, color=(1, 0, 0, 1))[20, 20].tolist() == [round(LIT), 0, 0]
    assert rgb(square, color=[1, 0, 0, 1])[20, 20, 2] > 0  # a value for each of its four vertices
    tetrahedron = np.eye(4)[:, :3], [(0, 1, 2), (0, 3, 1), (1, 3, 2), (0, 2, 3)]
    with pytest.raises(ValueError, match="4 of both vertices and triangles"):
        rgb(scene_of(tetrahedron), color=np.arange(4.0))
    with pytest.raises(ValueError, match="has 2 meshes"):
        rgb(rp.as_scene([rp.Mesh(*C), rp.Mesh(*C)]), color=np.arange(8.0))


def test_labels_have_a_colour_each_however_near_their_values_are():
    values = [-1, 0, 1, 2**53, 2**53 + 1, *range(2, 37), 1]
    meshes = [
        rp.Mesh(Q[0] + (3 * x, 0, 0), Q[1], triangle_data={"id": [id, id]}) for x, id in enumerate(values)
    ]
    camera = rp.Camera.orthographic((60, 0, 5), (60, 0, 0), height=3, size=(41, 1))
    colors = rgb(rp.as_scene(meshes), camera, color="id", cmap="labels")[0].astype(int)
    assert (colors[2] == colors[-1]).all()
    gaps = np.linalg.norm(colors[:-1, None] - colors[:-1], axis=-1)
    assert gaps[np.triu_indices(40, 1)].min() > 15


def test_a_wireframe_darkens_the_edges_and_keeps_the_colours():
    scene = scene_of(Q, shift(0.05, 0.05))  # pixel centres lie on its edges, and on its diagonal
    plain, wired = (rgb(scene, color=(1, 0.4, 0), wireframe=each).astype(int) for each in (False, True))
    rows, columns = np.indices((40, 40))
    from_edges = np.min(
        [columns - 10, 30 - columns, rows - 9, 29 - rows, abs(rows + columns - 39) / 2**0.5], 0
    )
    np.testing.assert_array_equal(wired[from_edges > 1], plain[from_edges > 1])
    np.testing.assert_allclose(wired[19, 20], 0.4 * plain[19, 20], atol=1)


@pytest.mark.parametrize("color", [np.zeros(20_000), (0.2, 0.6, 0.5)], ids=["scalars", "one colour"])
def test_a_coloured_cloud_is_lit_by_its_shape(color):
    """The key light comes from the upper left, so that side of a ball is the brighter."""
    points = unit(np.random.default_rng(0).normal(size=(20_000, 3))) * 1.8
    green = rgb(rp.as_scene(rp.Points(points)), color=color, point_size=2)[..., 1]
    assert green[11:15, 11:15].mean() > 1.3 * green[26:30, 26:30].mean()
