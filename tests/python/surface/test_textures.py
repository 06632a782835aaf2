"""Users' own textures, and data that is not blended."""

import copy
import pickle

import numpy as np
import pytest
from helpers import DOWN, Q, T, scene_of, shift
from PIL import Image

import raypick as rp

UV = (Q[0][:, :2] * (1, -1) + 1) / 2  # (0, 0) is the square's top left corner
IMAGE = np.uint8([[(255, 0, 0), (0, 255, 0), (0, 0, 255)], [(51, 102, 153), (0, 0, 0), (255, 255, 0)]])
RGBA = np.dstack([IMAGE, np.full((2, 3), 255, np.uint8)])


def colors_at_texels(scene):
    return np.rint(255 * scene.interpolate(scene.texel_hits(0, (3, 2)), "color"))


@pytest.mark.parametrize(
    "image",
    [
        IMAGE,
        RGBA,
        IMAGE / 255,
        np.float16(IMAGE / 255),
        IMAGE.tolist(),
        (IMAGE * np.uint16(257)).astype(">u2"),
        Image.fromarray(IMAGE),
        Image.fromarray(IMAGE).quantize(6),
        np.asfortranarray(IMAGE),
    ],
)
def test_any_kind_of_image_colours_the_mesh(image):
    scene = scene_of(Q, texcoords=UV, texture=image)
    np.testing.assert_array_equal(scene.mesh(0).texture, RGBA)
    np.testing.assert_array_equal(colors_at_texels(scene), RGBA)
    assert scene.interpolate(scene.cast((-2 / 3, 0.5, 1), DOWN), "color") == pytest.approx([1, 0, 0, 1])


def test_grey_images_and_booleans():
    mesh = rp.Mesh.from_polygons(Q[0], [[0, 1, 2, 3]], vertex_data={"uv": UV}, texture=[[False, True]])
    assert mesh.texture.tolist() == [[[0, 0, 0, 255], [255] * 4]]
    mesh.texture = np.uint8([[(9, 128)]])
    assert mesh.texture.tolist() == [[[9, 9, 9, 128]]]


def test_a_texture_is_copied_and_can_be_set_again():
    image, scene = RGBA.copy(), scene_of(Q, corner_data={"uv": UV[Q[1]]}, part_offsets=[0, 1, 2])
    mesh, camera = scene.mesh(0), rp.Camera.fit(scene, size=(30, 30))
    plain = scene.render(camera)
    with pytest.raises(KeyError):
        colors_at_texels(scene)
    assert mesh.texture is None
    mesh.texture = image
    image[:] = 0
    np.testing.assert_array_equal(colors_at_texels(scene), RGBA)
    assert not mesh.texture.flags.writeable
    mesh.texture = [[(0, 1.0, 0)]]
    red, green, blue, _ = scene.render(camera)[15, 15]
    assert (red, blue) == (0, 0) and green > 200
    mesh.texture = None
    np.testing.assert_array_equal(scene.render(camera), plain)
    with pytest.raises(KeyError):
        colors_at_texels(scene)


def test_it_takes_the_place_of_a_file_s_materials(tmp_path, load):
    for name in "ab":
        Image.fromarray(IMAGE).save(tmp_path / f"{name}.png")
    (tmp_path / "m.mtl").write_text("newmtl a\nKd 1 0 0\nmap_Kd -clamp on a.png\nnewmtl b\nmap_Kd b.png\n")
    corners = "".join(f"v {x} {y} 0\nvt {(x + 1) / 2} {(y + 1) / 2}\n" for x, y, _ in Q[0])
    faces = "usemtl a\nf 1/1 2/2 3/3\nusemtl b\nf 1/1 3/3 4/4\n"
    scene = load("m.obj", f"mtllib m.mtl\n{corners}{faces}".encode())
    with pytest.raises(ValueError, match="have 2 textures"):
        _ = scene.mesh(0).texture
    scene.mesh(0).texture = IMAGE[::-1]
    np.testing.assert_array_equal(colors_at_texels(scene), RGBA[::-1])
    at_border = scene.interpolate(scene.cast((-1, -0.5, 1), DOWN), "color")
    assert at_border == pytest.approx([1, 0, 0, 1])  # it is still clamped


@pytest.mark.parametrize(
    ("image", "error", "words"),
    [
        (np.zeros(4), ValueError, "must have shape"),
        (np.zeros((3, 8, 8)), ValueError, "1 to 4 channels"),
        (np.zeros((0, 2, 3)), ValueError, "it is empty"),
        ([[0.0], [255.0]], ValueError, "row 1 has 255"),
        ([[np.nan]], ValueError, "row 0 has nan"),
        ([[-1]], ValueError, "row 0 has -1"),
        ("wood.png", TypeError, "must hold real numbers"),
    ],
)
def test_a_bad_image_changes_nothing(image, error, words):
    mesh = rp.Mesh(*Q, texcoords=UV, texture=IMAGE)
    with pytest.raises(error, match=words):
        mesh.texture = image
    np.testing.assert_array_equal(mesh.texture, RGBA)


def test_a_texture_needs_coordinates():
    with pytest.raises(ValueError, match='"uv" data or texcoords'):
        rp.Mesh(*Q, texture=IMAGE)


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_has_the_latest_texture(copier):
    scene = scene_of(Q, texcoords=UV, texture=IMAGE[::-1])
    copier(scene)
    scene.mesh(0).texture = IMAGE
    np.testing.assert_array_equal(colors_at_texels(copier(scene)), RGBA)


def test_labels_as_floats_take_the_nearest_corner():
    scene = scene_of(T, vertex_data={"label": [2.0, 2, 12], "odd": [np.nan, np.inf, 5]})
    hits = scene.cast([(0.1, 0.3, 1), (0.7, 0.1, 1), (0.1, 0.6, 1), (9, 9, 1)], DOWN)
    np.testing.assert_allclose(scene.interpolate(hits, "label"), [5, 3, 8, np.nan])
    np.testing.assert_array_equal(scene.interpolate(hits, "label", nearest=True), [2, 2, 12, np.nan])
    np.testing.assert_array_equal(scene.interpolate(hits, "odd", nearest=True), [np.nan, np.inf, 5, np.nan])
    np.testing.assert_array_equal(scene.mesh(0).interpolate(hits[:3], T[0], nearest=True), T[0])


def test_normals_and_colours_take_the_nearest_corner():
    data = {"normal": [[(0, 0, 2), (3, 0, 4), (0, 1, 0)]], "color": np.uint8([255 * np.eye(3)])}
    scene = scene_of(T, shift(scale=2), corner_data=data)
    hit = scene.cast((1.2, 0.2, 1), DOWN)
    assert scene.interpolate(hit, "normal", nearest=True) == pytest.approx([0.6, 0, 0.8])
    assert scene.interpolate(hit, "color", nearest=True).tolist() == [0, 1, 0, 1]


def test_a_texture_gives_the_texel_that_a_hit_lies_in():
    tints = np.array([(1, 1, 1), (0.5, 1, 1), (1, 0.5, 1), (1, 1, 0.5)])
    scene = scene_of(Q, texcoords=3 * UV - 1, texture=IMAGE, vertex_data={"color": tints})
    hits = scene.sample(500, seed=0)
    column, row = np.floor((3 * (hits["position"][:, :2] * (1, -1) + 1) / 2 - 1) % 1 * (3, 2)).astype(int).T
    corner = Q[1][hits["triangle"], np.argmax([1 - hits["u"] - hits["v"], hits["u"], hits["v"]], axis=0)]
    expected = IMAGE[row, column] / 255 * tints[corner]
    np.testing.assert_allclose(scene.interpolate(hits, "color", nearest=True)[:, :3], expected, atol=1e-15)
    assert abs(scene.interpolate(hits, "color")[:, :3] - expected).max() > 0.3
