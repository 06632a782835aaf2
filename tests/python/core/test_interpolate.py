"""Data at hits. Linear functions of position, which interpolation reproduces, give the expected values."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from helpers import BALL, DOWN, C, Q, T, random_rays, random_scene, scene_of, shift
from PIL import Image

import raypick as rp

ABOVE = [(0.25, 0.5, 1), (0.1, 0.1, 1), (0.7, 0.1, 1), (5, 5, 1)]


def test_floats_are_interpolated_on_any_mix_of_instances():
    scene, slope = random_scene(0), np.arange(6.0).reshape(3, 2)
    torus, cube, loose = map(scene.mesh, range(3))
    torus.vertex_data["f"] = torus.vertices @ slope
    cube.corner_data["f"] = (cube.vertices[cube.indices] @ slope).astype(">f4")
    hits = scene.cast(*(each.reshape(200, 200, 3) for each in random_rays(0, 40000)))
    values = scene.interpolate(hits, "f")
    assert values.shape == (200, 200, 2) and np.isnan(values[~hits["hit"]]).all()
    for id in scene.objects:
        own = hits["object"] == id
        points = (hits["position"][own] - scene.transform(id)[:3, 3]) @ np.linalg.inv(
            scene.transform(id)[:3, :3]
        ).T
        expected = points @ slope * (np.nan if scene.mesh(id) is loose else 1)
        assert own.any()
        np.testing.assert_allclose(values[own], expected, atol=1e-12)
    np.testing.assert_array_equal(scene.interpolate(hits[::-3, ::2], "f"), values[::-3, ::2])


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4"])
def test_integers_take_the_nearest_corner(dtype):
    top = min(np.iinfo(dtype).max, 2**63 - 1)
    scene = scene_of(T, vertex_data={"label": np.array([0, 7, top], dtype), "flag": [True, False, True]})
    hits = scene.cast(ABOVE, DOWN)
    assert scene.interpolate(hits, "label").tolist() == [top, 0, 7, -1]
    flags = scene.interpolate(hits, "flag")
    assert flags.dtype == bool and flags.tolist() == [True, True, False, False]
    assert scene.interpolate(hits[2], "label") == 7 and np.ndim(scene.interpolate(hits[2], "label")) == 0


def test_constants_stay_exact_and_a_corner_with_no_weight_has_no_say():
    scene = scene_of(T, triangle_data={"c": [[0.1, np.inf]]}, vertex_data={"gap": [1, 3, np.nan]})
    assert scene.interpolate(scene.cast(ABOVE[:3], DOWN), "c").tolist() == [[0.1, np.inf]] * 3
    np.testing.assert_array_equal(
        scene.interpolate(scene.cast([(0.5, 0, 1), ABOVE[0]], DOWN), "gap"), [2, np.nan]
    )


def test_an_integer_and_a_float_of_one_name_give_floats_and_two_shapes_an_error():
    scene = scene_of(T, vertex_data={"x": [0, 10, 20]})
    scene.add(rp.Mesh(*T, vertex_data={"x": [0.0, 10, 20]}), shift(z=-1))
    hits = scene.cast_all(ABOVE[0], DOWN)
    assert scene.interpolate(hits, "x").tolist() == [20, 12.5]
    scene.mesh(1).vertex_data["x"] = np.ones((3, 2))
    with pytest.raises(ValueError, match="differ in shape"):
        scene.interpolate(hits, "x")


def test_landmarks_carry_over_to_a_deformed_copy():
    scene, stretch = scene_of(BALL), np.array([[2, 0, 0], [1, 1, 0], [0, 0, -3]])
    landmarks = scene.closest(np.random.default_rng(0).normal(size=(20, 3)))
    moved = scene.mesh(0).interpolate(landmarks, BALL[0] @ stretch)
    np.testing.assert_allclose(moved, landmarks["position"] @ stretch, atol=1e-13)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 2, 0.5)])
@pytest.mark.parametrize("given", [False, True])
def test_normals_are_smooth_and_in_the_world(scale, given):
    scene = scene_of(BALL, np.diag([*scale, 1]), vertex_data={"normal": BALL[0]} if given else None)
    hits = scene.cast((0, 0, 0), np.random.default_rng(0).normal(size=(300, 3)))
    expected = hits["position"] / np.square(scale)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert abs(hits["normal"] - expected).max() > 0.05
    np.testing.assert_allclose(scene.interpolate(hits, "normal"), expected, atol=1e-14 if given else 0.025)


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("given", [False, True])
def test_normals_of_a_turned_and_sheared_ball_are_those_of_the_ellipsoid(hand, given):
    transform = np.eye(4)
    transform[:3, :3] = hand * np.array([[0.6, -0.9, 0.3], [0.8, 0.7, -0.5], [0.1, 0.6, 1.2]])
    scene = scene_of(BALL, transform, vertex_data={"normal": BALL[0]} if given else None)
    hits = scene.cast((0, 0, 0), np.random.default_rng(0).normal(size=(300, 3)))
    # The ellipsoid is p . (M M^T)^-1 p = 100, and its normal is along the gradient of that.
    expected = np.linalg.solve(transform[:3, :3] @ transform[:3, :3].T, hits["position"].T).T
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(scene.interpolate(hits, "normal"), expected, atol=1e-13 if given else 0.025)


def test_computed_normals_go_by_angle_and_follow_deformations():
    scene = scene_of(C)
    corners = scene.closest(2 * C[0])
    np.testing.assert_allclose(scene.interpolate(corners, "normal"), C[0] / 3**0.5, atol=1e-15)
    scene.mesh(0).set_vertices(C[0][:, [1, 2, 0]])
    np.testing.assert_allclose(
        scene.mesh(0).interpolate(corners, "normal"), C[0][:, [1, 2, 0]] / 3**0.5, atol=1e-15
    )
    for flat in (
        scene_of((T[0], [[0, 1, 2], [0, 2, 1]])),
        scene_of(T, vertex_data={"normal": np.full((3, 3), np.nan)}),
    ):
        assert flat.interpolate(flat.cast(ABOVE[0], DOWN), "normal").tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    "colors", [np.eye(3), 255 * np.eye(3, dtype=np.uint8), 65535 * np.eye(3, dtype=np.uint16)]
)
def test_colours_of_any_type_are_interpolated_to_rgba(colors):
    scene = scene_of(T, vertex_data={"color": colors})
    scene.add(rp.Mesh(*T), shift(z=-1))
    found = scene.interpolate(scene.cast_all(ABOVE[0], DOWN), "color")
    np.testing.assert_array_equal(found, [[0.25, 0.25, 0.5, 1], [np.nan] * 4])


def test_texcoords_are_the_uv_unless_there_is_another():
    scene = scene_of(T, texcoords=T[0][:, :2], alpha=[[1]])
    hit = scene.cast(ABOVE[0], DOWN)
    assert scene.interpolate(hit, "uv").tolist() == [0.25, 0.5]
    scene.mesh(0).corner_data["uv"] = [[(0, 0), (0, 4), (0, 0)]]
    assert scene.interpolate(hit, "uv").tolist() == [0, 1]


def test_polygons_and_their_data():
    vertices = np.vstack([T[0] + [2, 0, 0], Q[0]])
    polygons, data = (
        [[0, 1, 2], [3, 4, 5, 6]],
        {"triangle_data": {"area": [0.5, 4]}, "corner_data": {"xy": vertices[:, :2]}},
    )
    scene = rp.as_scene([rp.Mesh.from_polygons(vertices, polygons, **data), rp.Mesh(Q[0] + [9, 0, 0], Q[1])])
    points = np.array([(2.25, 0.5, 1), (0.5, 0, 1), (-0.5, 0, 1), (8.5, 0, 1), (99, 0, 1)])
    hits = scene.cast(points, DOWN)
    assert scene.interpolate(hits, "polygon").tolist() == [0, 1, 1, 1, -1]
    assert scene.interpolate(hits[["object", "triangle"]], "area")[:3].tolist() == [0.5, 4, 4]
    np.testing.assert_array_equal(scene.interpolate(hits, "xy")[:3], points[:3, :2])
    quad = rp.Mesh.from_polygons(Q[0], [[0, 1, 2, 3]], corner_data={"i": [[5, 6, 7, 8]]})
    assert quad.corner_data["i"].tolist() == [[5, 6, 7], [5, 7, 8]]


def test_the_mappings_are_mutable_copies():
    given = np.zeros(3)
    mesh = rp.Mesh(*T, vertex_data={"a": given})
    hit = rp.as_scene(mesh).cast(ABOVE[0], DOWN)
    given += 1
    mesh.vertex_data["a"][2] = 8
    mesh.vertex_data.update(b=[1, 2, 3])
    assert mesh.interpolate(hit, "a") == 4 and list(mesh.vertex_data) == ["a", "b"] and not mesh.corner_data
    del mesh.vertex_data["a"]
    with pytest.raises(KeyError, match=r"'a'.*'b', 'normal', 'polygon'"):
        rp.as_scene(mesh).interpolate(hit, "a")


@pytest.mark.parametrize(
    ("mapping", "name", "values", "error", "message"),
    [
        ("vertex_data", "a", [1, 2], ValueError, r"shape \(3, \.\.\.\), not \(2,\)"),
        ("corner_data", "a", [[1, 2]], ValueError, r"shape \(1, 3, \.\.\.\)"),
        ("triangle_data", "a", ["text"], TypeError, "real numbers"),
        ("triangle_data", 5, [1], TypeError, "must be str"),
        ("triangle_data", "kept", [1], ValueError, "vertex_data has 'kept' already"),
        ("vertex_data", "kept", np.full(3, 2**63, np.uint64), ValueError, "below 2"),
        ("vertex_data", "uv", np.ones((3, 3)), ValueError, r"shape \(3, 2\)"),
        ("vertex_data", "color", np.full((3, 3), 200.0), ValueError, "from 0 to 1"),
        ("triangle_data", "polygon", [0.5], TypeError, "integers"),
    ],
)
def test_bad_data_is_refused_and_changes_nothing(mapping, name, values, error, message):
    mesh = rp.Mesh(*T, vertex_data={"kept": [1, 2, 3]})
    with pytest.raises(error, match=message):
        getattr(mesh, mapping)[name] = values
    assert {key: each.tolist() for key, each in mesh.vertex_data.items()} == {"kept": [1, 2, 3]}
    assert not mesh.corner_data and not mesh.triangle_data


def test_hits_that_do_not_fit_are_named():
    scene, other = scene_of(T, vertex_data={"a": [1.0, 2, 3]}), scene_of(Q, shift(9), None)
    with pytest.raises(KeyError, match="no object 1"):
        scene.interpolate(other.cast(ABOVE, DOWN), "a")
    with pytest.raises(ValueError, match="row 0 names triangle 1"):
        scene.mesh(0).interpolate(other.cast(ABOVE, DOWN), "a")
    with pytest.raises(TypeError, match="object, triangle, u, v"):
        scene.interpolate(scene.cast(ABOVE, DOWN, fields=("t", "triangle")), "a")
    with pytest.raises(ValueError, match=r"shape \(3, "):
        scene.mesh(0).interpolate(scene.cast(ABOVE, DOWN), np.ones(4))
    assert scene.interpolate(scene.cast(np.empty((0, 3)), DOWN), "a").shape == (0,)
    assert scene.interpolate(scene.cast(ABOVE[0], DOWN, fields=("v", "u", "object", "triangle")), "a") == 2.25


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_copies_carry_the_data(copier):
    scene = scene_of(
        T, vertex_data={"v": [1.0, 2, 3]}, corner_data={"c": [[4, 5, 6]]}, triangle_data={"t": [True]}
    )
    twin, hit = copier(scene), scene.cast(ABOVE[0], DOWN)
    scene.mesh(0).vertex_data["v"][:] = 0
    assert [twin.interpolate(hit, name) for name in "vct"] == [2.25, 6, True]


def test_the_shape_and_dtype_follow_the_scene_and_not_the_hits():
    """Also when there are so many meshes that only those that were hit go to the core."""
    scene = rp.Scene()
    for i in range(5):
        scene.add(rp.Mesh(*T, triangle_data={"label": np.int8([i])} if i else None), shift(2 * i))
    hits = scene.cast([(0.2, 0.2, 1), (4.2, 0.2, 1), (-1, 0, 1)], DOWN)

    def labels(part):
        values = part.interpolate(hits, "label")
        return values.dtype, np.nan_to_num(values, nan=-9).tolist()

    assert labels(scene) == (np.int8, [-1, 2, -1])
    scene.mesh(4).triangle_data["label"] = [0.5]
    assert labels(scene) == (np.float64, [-9, 2, -9])
    assert labels(scene.without(4)) == labels(scene.only([0, 2])) == (np.int8, [-1, 2, -1])
    del scene.mesh(4).triangle_data["label"]
    assert labels(scene) == (np.int8, [-1, 2, -1])
    odd = scene.add(rp.Mesh(*T, triangle_data={"label": [(1, 2)]}), shift(50))
    with pytest.raises(ValueError, match="differ in shape"):
        labels(scene)
    scene.remove(odd)
    assert labels(scene) == (np.int8, [-1, 2, -1])


def test_only_the_meshes_that_are_hit_go_to_the_core(monkeypatch):
    scene = rp.Scene()
    for i in range(50):
        scene.add(rp.Mesh(*T, vertex_data={"x": T[0][:, 0] + 2 * i}), shift(2 * i))
    hit = scene.cast((14.25, 0.2, 1), DOWN)
    scene.interpolate(hit, "x")
    asked, source = [], rp.Mesh._source
    monkeypatch.setattr(rp.Mesh, "_source", lambda mesh: asked.append(mesh) or source(mesh))
    assert scene.interpolate(hit, "x") == pytest.approx(14.25)
    assert asked == [scene.mesh(7)]


@pytest.mark.parametrize("count", [1, 5000])
def test_only_the_textures_that_are_hit_are_decoded(tmp_path, count):
    """Only the second of three materials has a sound image, and decoding either of the others would warn."""
    Image.new("RGB", (2, 2), (255, 0, 0)).save(tmp_path / "1.png")
    for i in 0, 2:
        (tmp_path / f"{i}.png").write_bytes(b"no image")
    (tmp_path / "a.mtl").write_text("".join(f"newmtl m{i}\nKd 1 1 1\nmap_Kd {i}.png\n" for i in range(3)))
    corners = "".join(f"v {x + 2 * i} {y} 0\n" for i in range(3) for x, y, _ in T[0])
    faces = [f"usemtl m{i}\nf {3 * i + 1}/1 {3 * i + 2}/1 {3 * i + 3}/1\n" for i in range(3)]
    (tmp_path / "a.obj").write_text(
        f"mtllib a.mtl\n{corners}vt 0 0\no a\n{faces[0]}{faces[1]}o b\n{faces[2]}"
    )
    for by_mesh in False, True:
        scene = rp.load(tmp_path / "a.obj")
        ask = scene.mesh(0).interpolate if by_mesh else scene.interpolate
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            colors = ask(scene.cast([(2.2, 0.2, 1), (-1, 0, 1)] * count, DOWN), "color")
        assert colors[0].tolist() == [1, 0, 0, 1] and np.isnan(colors[1]).all()
        with pytest.warns(UserWarning, match="cannot open a texture"):
            ask(scene.cast((0.2, 0.2, 1), DOWN), "color")
