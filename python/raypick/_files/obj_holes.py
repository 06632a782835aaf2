"""What the `map_d` statements of an OBJ file's materials cut out of its triangles."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raypick._files.holes import Mask, Part, Wrap, alpha_channel, atlas, channel, single_if_uniform
from raypick._files.model import from_bottom_left
from raypick._files.mtl import Map
from raypick._files.source import ModelFile
from raypick._materials import decode_image
from raypick._ranges import Array
from raypick._warning import counted

_CUTOFF = 0.5
_SOLID = -1
_CHANNELS = {"r": 0, "g": 1, "b": 2}
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601
_COPIES = 3  # of a mesh's alpha image: ours, the Mesh's and the core's


class Cut(NamedTuple):
    """A mesh with holes. `sources` has, for each of its vertices, the given vertex that it is a copy of."""

    sources: Array
    indices: Array
    texcoords: Array
    alpha: Array


class Holes:
    """`maps` is by the number of a material. `materials` and `uv` have a row for each of the file's
    triangles. A map that cannot be used is a flaw of the file, and leaves its triangles solid."""

    def __init__(self, file: ModelFile, maps: dict[int, Map], materials: Array, uv: Array | None) -> None:
        self._file, self._maps = file, maps
        self._channels: dict[tuple[Path, str | None], Array] = {}
        self._shared: dict[tuple[Any, ...], Mask] = {}
        self._masks = self._read_masks()
        self._uv = np.broadcast_to(np.nan, (len(materials), 3, 2)) if uv is None else uv
        self.size = 0  # the bytes that the cuts have taken

        is_masked = np.isin(materials, list(self._masks))
        has_uv = np.isfinite(self._uv).all(axis=(1, 2))
        if lacking := np.count_nonzero(is_masked & ~has_uv):
            file.flaws.append(f"{counted(lacking, 'triangle')} with a map_d but no vt, left solid")
        self._materials = np.where(is_masked & has_uv, materials, _SOLID)

    def cut(self, rows: Array | slice, indices: Array, vertex_count: int) -> Cut | None:
        """For a mesh of some of the file's triangles; None if they are solid. It raises `TooLargeError` if
        their masks do not fit in one image."""
        materials, uv = self._materials[rows], self._uv[rows]
        if (materials == _SOLID).all():
            return None
        groups = _groups(materials)
        parts = [self._part(materials[group[0]], uv[group]) for group in groups]
        texcoords, alpha = atlas(parts)
        self.size += _COPIES * alpha.size
        if self.size > self._file.room:
            raise ValueError("a copy of them for each object would expand it past the limit for its size")
        by_corner = np.empty(uv.shape)
        by_corner[np.concatenate(groups)] = texcoords.reshape(-1, 3, 2)
        return Cut(*_split_at_seams(indices, by_corner, vertex_count), alpha)

    def apart(self, rows: Array | slice) -> list[Array]:
        """These rows in groups: one for each material with holes, and one for all the others."""
        rows = np.arange(len(self._materials))[rows]
        return [rows[group] for group in _groups(self._materials[rows])]

    def _part(self, material: int, uv: Array) -> Part:
        """Each corner is a vertex of its own. The atlas asks only how many there are."""
        count = 3 * len(uv)
        part = Part(np.empty((count, 0)), np.arange(count).reshape(-1, 3))
        if material != _SOLID:
            statement = self._maps[material]
            part.mask = self._masks[material]
            part.texcoords = from_bottom_left(uv.reshape(-1, 2) * statement.scale + statement.offset)
        return part

    def _read_masks(self) -> dict[int, Mask]:
        """By material, for those whose map has some hole."""
        masks, faults = {}, []
        for material, statement in self._maps.items():
            try:
                mask = self._mask(statement)
            except (ValueError, OSError, ImportError) as error:
                faults.append(f"{statement.name!r}: {error}")
                continue
            if not mask.opaque.all():
                masks[material] = mask
        if faults:
            self._file.flaws.append(
                f"{counted(len(faults), 'material')} whose map_d cannot be opened, left solid ({faults[0]})"
            )
        return masks

    def _mask(self, statement: Map) -> Mask:
        image = self._file.locate(statement.name, statement.folder).resolve(), statement.channel
        if image not in self._channels:
            data = self._file.beside(statement.name, statement.folder)
            self._channels[image] = _opacities(decode_image(data, self._file), statement.channel)
            self._file.spend(self._channels[image].size, "its alpha images")
        key = (image, statement.base, statement.gain, statement.is_clamped)
        if key not in self._shared:
            is_opaque = statement.base + statement.gain * np.arange(256) / 255 >= _CUTOFF
            opaque = single_if_uniform(is_opaque[self._channels[image]])
            self._file.spend(opaque.size, "its alpha images")
            wrap = Wrap.CLAMP if statement.is_clamped else Wrap.REPEAT
            self._shared[key] = Mask(opaque, (wrap, wrap))
        return self._shared[key]


def _opacities(image: Any, letter: str | None) -> Array:
    """The channel that -imfchan names. The format's default is luminance, but exporters that give an image
    with transparency mean its alpha."""
    if letter in _CHANNELS:
        return channel(image, lambda texels: texels[..., _CHANNELS[letter]])
    if letter != "l":
        alpha = alpha_channel(image)
        if letter == "m" or alpha.min() < 255:
            return alpha
    return channel(image, lambda texels: np.rint(texels[..., :3] @ _LUMA))


def _groups(numbers: Array) -> list[Array]:
    """The places of each distinct number, in the order in which the numbers first appear."""
    order = np.argsort(numbers, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    return sorted(groups, key=lambda group: int(group[0]))


def _split_at_seams(indices: Array, by_corner: Array, vertex_count: int) -> tuple[Array, Array, Array]:
    """A mesh has one texcoord for each vertex. A vertex keeps that of its first corner, and gets a copy for
    each other one, after the given vertices. Returns the sources, the indices and the texcoords."""
    corners, wanted = indices.ravel().astype(np.int64), by_corner.reshape(-1, 2)
    used, firsts = np.unique(corners, return_index=True)
    texcoords = np.zeros((vertex_count, 2))
    texcoords[used] = wanted[firsts]

    differs = (texcoords[corners] != wanted).any(axis=1)
    others = np.column_stack([corners[differs], wanted[differs]])
    copies, numbers = np.unique(others, axis=0, return_inverse=True)
    corners[differs] = vertex_count + numbers.ravel()
    sources = np.concatenate([np.arange(vertex_count), copies[:, 0].astype(np.int64)])
    return sources, corners.reshape(-1, 3), np.concatenate([texcoords, copies[:, 1:]])
