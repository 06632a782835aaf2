"""Masked materials as the one repeating alpha image that a `Mesh` takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from raypick._files.model import Geometry
from raypick._materials import rgba_strips
from raypick._ranges import Array, offsets_of

# The largest texture that GL drivers commonly take, and a bound on the memory of one mesh's image.
_MAX_SIDE = 16384
_MAX_TEXELS = 1 << 26


class Wrap(IntEnum):
    """The values are those of OpenGL and glTF."""

    REPEAT = 10497
    CLAMP = 33071
    MIRROR = 33648


@dataclass(eq=False)
class Mask:
    """`opaque` is an (H, W) bool image, False in the holes. `wraps` is for u, then v."""

    opaque: Array
    wraps: tuple[Wrap, Wrap] = (Wrap.REPEAT, Wrap.REPEAT)


@dataclass(eq=False)
class Part:
    """Triangles of one material. `texcoords` has its origin at the mask's top left corner."""

    vertices: Array
    indices: Array
    mask: Mask | None = None
    texcoords: Array | None = None


class TooLargeError(ValueError):
    """The masks of a mesh do not fit in one image."""


def alpha_channel(image: Any) -> Array:
    """The alpha of a Pillow image as uint8; a single texel if it has none."""
    if "A" in image.getbands():
        return np.asarray(image.getchannel("A"))
    if "transparency" not in image.info and image.mode != "P":
        return np.full((1, 1), 255, np.uint8)
    return channel(image, lambda texels: texels[..., 3])


def channel(image: Any, pick: Callable[[Array], Array]) -> Array:
    """(H, W) uint8: what `pick` makes of the RGBA texels of a Pillow image."""
    values = np.empty((image.height, image.width), np.uint8)
    for rows, strip in rgba_strips(image):
        values[rows] = pick(strip)
    return values


def threshold(alpha: Array, factor: float, cutoff: float) -> Array:
    """Where uint8 `alpha` times `factor` reaches `cutoff`; a single texel if the answer is uniform."""
    lowest = np.count_nonzero(np.arange(256) / 255 * factor < cutoff)
    opaque: Array = alpha >= lowest if lowest < 256 else np.zeros((1, 1), bool)
    return single_if_uniform(opaque)


def single_if_uniform(opaque: Array) -> Array:
    return opaque[:1, :1].copy() if opaque.all() or not opaque.any() else opaque


def merge(parts: list[Part]) -> Geometry:
    """One geometry with these parts, in this order."""
    if len(parts) == 1:
        geometry = Geometry(parts[0].vertices, parts[0].indices)
    else:
        bases = offsets_of([len(part.vertices) for part in parts])[:-1]
        geometry = Geometry(
            np.concatenate([part.vertices for part in parts]),
            np.concatenate([p.indices.astype(np.int64) + base for p, base in zip(parts, bases, strict=True)]),
            offsets_of([len(part.indices) for part in parts]),
        )
    if any(part.mask for part in parts):
        geometry.texcoords, geometry.alpha = atlas(parts)
    return geometry


def atlas(parts: list[Part]) -> tuple[Array, Array]:
    """Texcoords for all the vertices, and an image with the stretch of each mask that they reach."""
    texels: dict[Part, Array] = {}
    users: dict[Mask, list[Part]] = {}
    for part in parts:
        if part.mask:
            texels[part] = _texels(part, part.mask)
            users.setdefault(part.mask, []).append(part)
    has_opaque = len(texels) < len(parts)

    # A mask that fills the image can leave its repetition to the sampler.
    alone = len(users) == 1 and (not has_opaque or bool(next(iter(users)).opaque.any()))
    windows = [_window(mask, np.concatenate([texels[p] for p in users[mask]]), alone) for mask in users]
    area = sum(int(np.prod(high - low)) for low, high in windows)
    if not alone and area > _MAX_TEXELS:
        raise TooLargeError(f"the masked materials of a mesh need {area:,} texels, which is too many")
    tiles = [_unroll(mask, *window) for mask, window in zip(users, windows, strict=True)]
    if has_opaque and not any(tile.any() for tile in tiles):
        tiles.append(np.ones((1, 1), bool))
    image, corners = _pack(tiles)

    for mask, (low, _), corner in zip(users, windows, corners, strict=False):
        for part in users[mask]:
            texels[part] += corner - low
    # Opaque parts stay on the centre of one opaque texel.
    row, column = divmod(int(np.argmax(image)), image.shape[1])
    texcoords = [
        texels.get(p, np.broadcast_to((column + 0.5, row + 0.5), (len(p.vertices), 2))) for p in parts
    ]
    return np.concatenate(texcoords) / image.shape[::-1], image


def _texels(part: Part, mask: Mask) -> Array:
    """The part's texcoords in texels. Vertices that it does not use are kept from widening its window."""
    if part.texcoords is None or mask.opaque.size == 1:
        return np.full((len(part.vertices), 2), 0.5)
    texels = np.empty((len(part.vertices), 2))
    used = part.indices.ravel()
    texels[:] = part.texcoords[used[0]]
    texels[used] = part.texcoords[used]
    if not np.isfinite(texels).all():
        raise ValueError("a masked material has texture coordinates that are not finite")
    texels *= mask.opaque.shape[::-1]
    return texels


def _window(mask: Mask, texels: Array, alone: bool) -> tuple[Array, Array]:
    """The low and high (x, y) of the texels to keep, with a margin of one against rounding."""
    low, high = np.floor(texels.min(axis=0)) - 1, np.floor(texels.max(axis=0)) + 2
    for axis, (wrap, size) in enumerate(zip(mask.wraps, mask.opaque.shape[::-1], strict=True)):
        period = 2 * size if wrap == Wrap.MIRROR else size
        if alone and wrap != Wrap.CLAMP and high[axis] - low[axis] >= period:
            low[axis], high[axis] = 0, period
    width, height = high - low
    _check_size(width, height, allowance=4 * mask.opaque.size if alone else 0)
    return low.astype(np.int64), high.astype(np.int64)


def _unroll(mask: Mask, low: Array, high: Array) -> Array:
    """The mask from `low` to `high` with its wrap modes applied."""
    tile = mask.opaque
    steps = list(zip((1, 0), mask.wraps, low, high, strict=True))
    # The axis that grows less goes first, or a thin mask could pass through a huge tile.
    growth = (high - low) / tile.shape[::-1]
    if growth[1] < growth[0]:
        steps.reverse()
    for axis, wrap, start, end in steps:
        size, index = tile.shape[axis], np.arange(start, end)
        if wrap == Wrap.MIRROR:
            index = np.minimum(index % (2 * size), (-1 - index) % (2 * size))
        tile = tile.take(np.clip(index, 0, size - 1) if wrap == Wrap.CLAMP else index % size, axis)
    return tile


def _pack(tiles: list[Array]) -> tuple[Array, Array]:
    """The tiles side by side on shelves, and the (x, y) of each one's top left corner."""
    if len(tiles) == 1:
        return tiles[0], np.zeros((1, 2), np.int64)
    corners = np.zeros((len(tiles), 2), np.int64)
    x = y = width = height = 0
    for number in sorted(range(len(tiles)), key=lambda number: -len(tiles[number])):
        rows, columns = tiles[number].shape
        if x + columns > _MAX_SIDE // 2:
            x, y = 0, height
        corners[number] = x, y
        x += columns
        width, height = max(width, x), max(height, y + rows)
    _check_size(width, height)
    image = np.zeros((height, width), bool)
    for tile, (x, y) in zip(tiles, corners, strict=True):
        image[y : y + tile.shape[0], x : x + tile.shape[1]] = tile
    return image, corners


def _check_size(width: float, height: float, allowance: int = 0) -> None:
    if max(width, height) > _MAX_SIDE or width * height > max(_MAX_TEXELS, allowance):
        raise TooLargeError(
            f"a masked material needs an alpha image of {width:.0f} x {height:.0f} texels, which is too large"
        )
