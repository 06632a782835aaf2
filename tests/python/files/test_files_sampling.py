"""What a glTF sampler and an alpha mode do to the colour at a hit."""

import math
import pickle

import numpy as np
import pytest
from gltf_files import CLAMP, MIRROR, REPEAT, SQUARE, Gltf
from textured_square import COLORS, UPRIGHT, at, gltf_square

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NEAREST, LINEAR = 9728, 9729
RED = COLORS[0].tolist()
NEAR_GREEN = (0.45, 0.75)  # in the red texel, 0.4 of the way from its centre to the green one's


@pytest.fixture
def file(tmp_path):
    return Gltf(tmp_path)


def filtered(file, **filters):
    file.show(gltf_square(file, UPRIGHT))
    file.root["samplers"][0].update(filters)
    return rp.load(file.glb())


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"magFilter": NEAREST, "minFilter": LINEAR}, RED),
        ({"magFilter": LINEAR, "minFilter": NEAREST}, [0.6, 0.4, 0, 1]),
        ({}, [0.6, 0.4, 0, 1]),
    ],
)
def test_the_magnification_filter_decides(file, filters, expected):
    np.testing.assert_allclose(at(filtered(file, **filters), "color", NEAR_GREEN), expected)


def texel_of(coordinate, size, wrap):
    """As the OpenGL specification's table of wrap modes has it."""
    texel = math.floor(coordinate * size)
    if wrap == REPEAT:
        return texel % size
    if wrap == CLAMP:
        return min(max(texel, 0), size - 1)
    offset = texel % (2 * size) - size
    return size - 1 - (offset if offset >= 0 else -1 - offset)


@pytest.mark.parametrize("wraps", [(REPEAT, CLAMP), (CLAMP, MIRROR), (MIRROR, REPEAT)])
def test_nearest_texels_under_each_wrap_mode(file, wraps):
    labels = np.arange(12, dtype=np.uint8).reshape(3, 4)
    file.show(file.masked(0, (0, 1), labels, wraps, alphaMode="BLEND"))
    file.root["samplers"][0]["magFilter"] = NEAREST
    mesh = rp.load(file.glb()).mesh(0)
    corner = np.zeros((), [("triangle", "i4"), ("u", "f8"), ("v", "f8")])
    coordinates = [*np.arange(-2.25, 2.3, 0.125), -1e-20, 1e-20, 1e300, -1e300]
    for u in coordinates:
        for v in coordinates[::3]:
            mesh.vertex_data["uv"] = [(u, v), (0, 0), (0, 0), (0, 0)]
            expected = labels[texel_of(v, 3, wraps[1]), texel_of(u, 4, wraps[0])]
            assert mesh.interpolate(corner, "color")[3] == expected / 255, (u, v)


def test_a_picture_of_a_nearest_texture_has_no_blends(file):
    scene = filtered(file, magFilter=NEAREST)
    camera = rp.Camera.fit(scene, size=(40, 40))
    hits = scene.hit_map(camera)
    x, y, _ = np.moveaxis(hits["position"], -1, 0)
    in_red = (x > 0.1) & (x < 0.45) & (y > 0.55) & (y < 0.9)
    pixels = scene.render(camera)[in_red]
    assert len(pixels) > 50 and pixels[:, 0].all() and not pixels[:, 1:3].any()


def test_a_pickle_keeps_the_filter_and_one_without_it_blends(file):
    mesh = filtered(file, magFilter=NEAREST).mesh(0)
    assert at(rp.as_scene(pickle.loads(pickle.dumps(mesh))), "color", NEAR_GREEN).tolist() == RED

    # Only the keys that format 2 had at first.
    state = mesh.__getstate__()
    (material,) = state["materials"]
    texture = {key: material["texture"][key] for key in ("label", "image")}
    state["materials"] = [{"color": material["color"], "wraps": material["wraps"], "texture": texture}]
    older = object.__new__(rp.Mesh)
    older.__setstate__(state | {"format": 2})
    np.testing.assert_allclose(at(rp.as_scene(older), "color", NEAR_GREEN), [0.6, 0.4, 0, 1])


def test_only_blend_and_mask_have_alpha(file):
    """The primitives have one image, and alpha in it, in their factor and in their vertices."""
    modes = [{"alphaMode": "BLEND"}, {"alphaMode": "OPAQUE"}, {"alphaMode": "MASK", "alphaCutoff": 0.01}, {}]
    primitives = [file.masked(2 * i, (0, 1), np.uint8([[51]]), factor=0.5) for i in range(len(modes))]
    for primitive, material, mode in zip(primitives, file.root["materials"], modes, strict=True):
        primitive["attributes"]["COLOR_0"] = file.accessor([(1, 1, 1, 0.25)] * 4)
        material["pbrMetallicRoughness"]["baseColorTexture"]["index"] = 0
        del material["alphaMode"]
        material.update(mode)
    file.show(*primitives)
    points = [(2 * i + 0.5, 0.25) for i in range(len(modes))]
    for scene in (rp.load(file.glb()), pickle.loads(pickle.dumps(rp.load(file.glb())))):
        assert at(scene, "color", points[1])[3] == 1
        assert at(scene, "color", points)[:, 3] == pytest.approx([0.025, 1, 0.025, 1])


@pytest.mark.parametrize("mode", [0, 4], ids=["points", "triangles"])
def test_vertex_alpha_that_does_not_show_is_kept_as_data(file, mode):
    colours = file.accessor([(1, 0, 0, x) for x in SQUARE[:, 0]])
    file.show({"attributes": {"POSITION": file.accessor(SQUARE[:3]), "COLOR_0": colours}, "mode": mode})
    file.root["accessors"][colours]["count"] = 3
    data = rp.load(file.glb()).mesh(0).vertex_data
    assert data["color"].tolist() == [RED] * 3
    assert data["alpha"].tolist() == [0, 1, 1]
