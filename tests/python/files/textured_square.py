"""A unit square with a texture of four texels."""

import io

import numpy as np
from gltf_files import REPEAT, SQUARE
from loaded import down
from PIL import Image

# Top row red, green; bottom row blue, white. SQUARE shows it upright, so these are the texels' centres.
TEXELS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 255]]], np.uint8)
CENTRES = np.array([(0.25, 0.75), (0.75, 0.75), (0.25, 0.25), (0.75, 0.25)])
COLORS = np.hstack([TEXELS.reshape(4, 3) / 255, np.ones((4, 1))])


def png():
    data = io.BytesIO()
    Image.fromarray(TEXELS).save(data, "png")
    return data.getvalue()


def at(scene, name, xy=CENTRES):
    return scene.interpolate(down(scene, xy), name)


def assert_upright(scene, factor=1):
    np.testing.assert_allclose(at(scene, "uv"), CENTRES * [1, -1] + [0, 1], atol=1e-12)
    np.testing.assert_allclose(at(scene, "color"), COLORS * factor, atol=1e-7)


def gltf_square(file, uv, wraps=(REPEAT, REPEAT), x=0, attributes=None, **more):
    image = file.add("images", bufferView=file.view(png()), mimeType="image/png")
    texture = file.add("textures", source=image, sampler=file.add("samplers", wrapS=wraps[0], wrapT=wraps[1]))
    colour = {"baseColorFactor": more.pop("factor", [1] * 4), "baseColorTexture": {"index": texture, **more}}
    attributes = {f"TEXCOORD_{more.get('texCoord', 0)}": file.accessor(uv), **(attributes or {})}
    return file.square(x, attributes, material=file.add("materials", pbrMetallicRoughness=colour))


UPRIGHT = SQUARE[:, :2] * [1, -1] + [0, 1]
