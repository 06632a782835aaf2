"""What the MASK materials of a glTF file cut out of their primitives."""

from __future__ import annotations

import numpy as np

from raypick._files.gltf_materials import base_colour, image_of, texcoords_of, wraps_of
from raypick._files.gltf_storage import Document, Json, Weights
from raypick._files.holes import Mask, Wrap, alpha_channel, threshold
from raypick._materials import decode_image
from raypick._ranges import Array

_STEP = Mask(np.array([[False, True]]), (Wrap.CLAMP, Wrap.CLAMP))
_NOTHING = Mask(np.array([[False]]))


class Masks:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._alphas: dict[int | str, Array] = {}
        self._cutouts: dict[tuple[int | str, float, float], Array] = {}
        self._masks: dict[tuple[int, float, float], Mask] = {}

    def of(self, primitive: Json, weights: Weights) -> tuple[Mask | None, Array | None]:
        """The primitive's mask and the texcoords into it. Alpha is factor x texture x vertex colour."""
        if "material" not in primitive:
            return None, None
        material = self._document.item("materials", primitive["material"])
        cutoff = material.get("alphaCutoff", 0.5)
        if material.get("alphaMode") != "MASK" or cutoff <= 0:
            return None, None
        colour, texture = base_colour(material)
        factors = colour[3] * self._vertex_alphas(primitive, weights)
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
        texcoords = texcoords_of(self._document, primitive, texture, weights)
        if texcoords is None:
            raise ValueError("a primitive with a masked material has no TEXCOORD for its texture")
        return mask, texcoords

    def _vertex_alphas(self, primitive: Json, weights: Weights) -> Array:
        if "COLOR_0" in primitive["attributes"]:
            colours = self._document.morphed(primitive, "COLOR_0", weights)
            if colours.shape[1] == 4:
                return colours[:, 3].astype(np.float64).clip(0, 1)
        return np.ones(1)

    def _mask(self, index: int, factor: float, cutoff: float) -> Mask:
        key = (index, factor, cutoff)
        if key not in self._masks:
            texture = self._document.item("textures", index)
            wraps = wraps_of(self._document, texture)
            self._masks[key] = Mask(self._cutout(texture, factor, cutoff), wraps)
        return self._masks[key]

    def _cutout(self, texture: Json, factor: float, cutoff: float) -> Array:
        """Textures that have the same image share it."""
        index, place = image_of(self._document, texture)
        key = (place, factor, cutoff)
        if key not in self._cutouts:
            opaque = threshold(self._alpha(index, place), factor, cutoff)
            self._document.file.spend(opaque.size, "its alpha images")
            self._cutouts[key] = opaque
        return self._cutouts[key]

    def _alpha(self, index: int, key: int | str) -> Array:
        if key not in self._alphas:
            data = self._document.image(index)
            try:
                self._alphas[key] = alpha_channel(decode_image(data, self._document.file))
            except ValueError as error:
                raise ValueError(f"images[{index}] cannot be decoded: {error}") from error
            self._document.file.spend(self._alphas[key].size, "its alpha images")
        return self._alphas[key]
