"""What the MASK materials of a glTF file cut out of their primitives."""

from __future__ import annotations

import io
import math

import numpy as np

from raypick._extras import require
from raypick._files.gltf_data import Document, Json, extension
from raypick._files.holes import Mask, Wrap, alpha_channel, threshold
from raypick._ranges import Array

# Core glTF and its WebP and AVIF extensions allow no others, and Pillow runs outside programs for some.
_IMAGE_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF")
_STEP = Mask(np.array([[False, True]]), (Wrap.CLAMP, Wrap.CLAMP))
_NOTHING = Mask(np.array([[False]]))


class Masks:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._alphas: dict[int | str, Array] = {}
        self._masks: dict[tuple[int, float, float], Mask] = {}

    def of(self, primitive: Json) -> tuple[Mask | None, Array | None]:
        """The primitive's mask and the texcoords into it. Alpha is factor x texture x vertex colour."""
        if "material" not in primitive:
            return None, None
        material = self._document.item("materials", primitive["material"])
        cutoff = material.get("alphaCutoff", 0.5)
        if material.get("alphaMode") != "MASK" or cutoff <= 0:
            return None, None
        factor, texture = _base_colour(material)
        factors = factor * self._vertex_alphas(primitive)
        low, high = float(factors.min()), float(factors.max())

        if texture is None:
            if (low >= cutoff) == (high >= cutoff):
                return None if low >= cutoff else _NOTHING, None
            # Alpha is linear over a triangle, as texcoords are, so it can serve as one across a step.
            return _STEP, np.stack((0.5 + factors - cutoff, np.full(len(factors), 0.5)), axis=-1)

        mask = self._mask(texture["index"], low, cutoff)
        if low != high and not np.array_equal(mask.opaque, self._mask(texture["index"], high, cutoff).opaque):
            raise ValueError("a masked material varies with both its texture and its vertex colours")
        if mask.opaque.size == 1:
            return None if mask.opaque.all() else _NOTHING, None
        return mask, self._texcoords(primitive, texture)

    def _vertex_alphas(self, primitive: Json) -> Array:
        if "COLOR_0" in primitive["attributes"]:
            colours = self._document.accessor(primitive["attributes"]["COLOR_0"])
            if colours.shape[1] == 4:
                return colours[:, 3].astype(np.float64)
        return np.ones(1)

    def _mask(self, index: int, factor: float, cutoff: float) -> Mask:
        key = (index, factor, cutoff)
        if key not in self._masks:
            texture = self._document.item("textures", index)
            sampler = self._document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
            wraps = Wrap(sampler.get("wrapS", Wrap.REPEAT)), Wrap(sampler.get("wrapT", Wrap.REPEAT))
            self._masks[key] = Mask(threshold(self._alpha(texture), factor, cutoff), wraps)
        return self._masks[key]

    def _alpha(self, texture: Json) -> Array:
        places = (texture, *texture.get("extensions", {}).values())
        index = next((place["source"] for place in places if "source" in place), None)
        if index is None:
            raise ValueError("the texture of a masked material has no image")
        # Exporters list the same bytes as an image of its own for each material.
        entry = self._document.item("images", index)
        key = entry["uri"] if "uri" in entry else entry["bufferView"]
        if key not in self._alphas:
            pillow = require("PIL.Image", "files")
            data = self._document.image(index)
            known = pillow.registered_extensions().values()
            try:
                image = pillow.open(io.BytesIO(data), formats=[f for f in _IMAGE_FORMATS if f in known])
                self._alphas[key] = alpha_channel(image)
            except (OSError, SyntaxError, pillow.DecompressionBombError) as error:
                raise ValueError(
                    f"images[{index}] is truncated, too large, or not PNG, JPEG or WebP"
                ) from error
        return self._alphas[key]

    def _texcoords(self, primitive: Json, texture: Json) -> Array:
        transform = extension(texture, "KHR_texture_transform")
        name = f"TEXCOORD_{transform.get('texCoord', texture.get('texCoord', 0))}"
        if name not in primitive["attributes"]:
            raise ValueError(f"a primitive with a masked material has no {name}")
        texcoords = self._document.accessor(primitive["attributes"][name]).astype(np.float64)
        cos, sin = math.cos(transform.get("rotation", 0)), math.sin(transform.get("rotation", 0))
        # Counter-clockwise in an image whose v points down.
        turned = (texcoords * transform.get("scale", (1, 1))) @ np.array([[cos, -sin], [sin, cos]])
        moved: Array = turned + transform.get("offset", (0, 0))
        return moved


def _base_colour(material: Json) -> tuple[float, Json | None]:
    """The alpha factor and the texture reference."""
    if glossy := extension(material, "KHR_materials_pbrSpecularGlossiness"):
        return glossy.get("diffuseFactor", [1] * 4)[3], glossy.get("diffuseTexture")
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorFactor", [1] * 4)[3], metallic.get("baseColorTexture")
