"""`Mesh.texture`: a user's image as the one material of a mesh."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from raypick import _checks
from raypick._materials import Material, Texture, rgba
from raypick._ranges import Array

_WHITE = Material().color


def _checked_array(image: Any) -> Array:
    array = _checks.numeric("texture", image, "fiub")
    if array.ndim not in (2, 3) or array.shape[2:] not in ((), (1,), (2,), (3,), (4,)):
        raise ValueError(
            f"texture must have shape (H, W), or (H, W, C) with 1 to 4 channels, not {array.shape}"
        )
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        return array
    is_whole = array.dtype.kind in "iu"
    bad = ~((array >= 0) & (array <= 255) if is_whole else (array >= -1e-6) & (array <= 1 + 1e-6))
    if bad.any():
        raise ValueError(
            "texture must hold floats from 0 to 1, uint16, or other integers from 0 to 255, "
            f"but row {_checks.first_row(bad)} has {array[bad][0]:g}"
        )
    return array.astype(np.uint8 if is_whole else np.float32)


def _texels(image: Any) -> Array:
    """A read-only RGBA copy. A Pillow image converts itself, since its numbers may index a palette."""
    found = image if hasattr(image, "getbands") else _checked_array(image)
    try:
        return _checks.frozen(rgba(found))
    except ValueError as error:
        raise ValueError(f"texture cannot be used: {error}") from None


def material_with(image: Any, earlier: list[Material]) -> Material:
    """A white material with this image. It wraps and filters as the first of the earlier textures did."""
    texels = _texels(image)
    model = next((material for material in earlier if material.texture), Material())
    return dataclasses.replace(model, color=_WHITE, texture=Texture("the mesh's texture", lambda: texels))


def without_textures(materials: list[Material]) -> list[Material]:
    """No materials at all, if white ones are all that would be left."""
    if all(tuple(material.color) == _WHITE for material in materials):
        return []
    return [dataclasses.replace(material, texture=None) for material in materials]


def only_texture(materials: list[Material]) -> Array | None:
    textures = {material.texture for material in materials if material.texture}
    if len(textures) > 1:
        raise ValueError(
            f'the materials of this mesh have {len(textures)} textures; interpolate "color" to read them'
        )
    texels = textures.pop().texels() if textures else None
    if texels is None:
        return None
    view = texels.view()
    view.flags.writeable = False
    return view
