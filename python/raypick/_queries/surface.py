"""The queries that choose points on the surface."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import SupportsIndex

from numpy.typing import ArrayLike

from raypick import _checks, _core
from raypick._camera.matrices import image_size
from raypick._checks import Records
from raypick._hits import dtype_with
from raypick._interpolate import core_attribute
from raypick._mesh import Mesh
from raypick._objects import Objects

_SEED_BITS = 64


class SurfaceQueries(Objects):
    def sample(
        self, count: int, *, seed: int | None = None, fields: str | Iterable[str] | None = None
    ) -> Records:
        """Returns (count,) records of random points, uniform over the world area of the visible triangles.

        Each counts as a hit on the front, with a `t` of 0. Alpha holes are sampled too.

        Args:
            count: how many. With one seed, a smaller count gives the first records of a larger one.
            seed: from 0 to 2**64 - 1. It gives the same records on every platform. None is a fresh one.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        count = _checks.whole("count", count, 0)
        _checks.at_most("the sample", count, _core.RP_MAX_RAYS, "points")
        if seed is None:
            seed = int.from_bytes(os.urandom(_SEED_BITS // 8), "little")
        seed = _checks.whole("seed", seed, 0)
        if seed >> _SEED_BITS:
            raise ValueError(f"seed must be below 2**{_SEED_BITS}, not {seed}")
        return _core.sample(self._handle, count, seed, None if fields is None else dtype_with(fields))

    def texel_hits(
        self, object: SupportsIndex, size: ArrayLike, *, fields: str | Iterable[str] | None = None
    ) -> Records:
        """Returns (H, W) records: the point of an object's surface at the centre of each texel of a texture.

        Each counts as a hit on the front, with a `t` of 0. A texel that no triangle covers is a miss. Where
        triangles overlap in the texture, the lowest wins. UVs outside 0 to 1 do not wrap, and cover nothing.

        Args:
            object: the id of an object whose mesh has "uv" data or `texcoords`.
            size: the texture's (width, height) in texels, or one number for both.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        sides = _checks.numeric("size", size)
        width, height = image_size(sides if sides.ndim else [sides, sides])
        _checks.at_most("the texture", width * height, _core.RP_MAX_RAYS, "texels")
        dtype = None if fields is None else dtype_with(fields)
        id = int(self._object(object)["id"])
        mesh = self.mesh(id)
        if not isinstance(mesh, Mesh):
            raise ValueError(
                f"object {id} is {type(mesh).__name__}, which have no triangles and so no texels"
            )
        uv = core_attribute(mesh._source().find("uv"))
        if uv is None:
            raise ValueError(f'the mesh of object {id} has no texels: give it "uv" data or texcoords')
        return _core.texel_hits(self._handle, id, mesh._handle, uv, width, height, dtype)
