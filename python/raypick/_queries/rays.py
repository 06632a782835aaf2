"""The queries that take rays, and the data at their hits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _core
from raypick._checks import Records
from raypick._hits import dtype_with
from raypick._methods import (
    CASTING,
    NEEDING_GL,
    SKIPPING,
    CastMethod,
    Faces,
    Invalid,
)
from raypick._objects import Objects
from raypick._queries.ray_arguments import as_rays, ray_options
from raypick._queries.scene_data import interpolate_in_scene

# The defaults of `cast`. Python interns such strings, so they can be recognised by identity.
_AUTO_NAME, _BOTH_NAME, _RAISE_NAME = "auto", "both", "raise"
_cast, _AUTO, _BOTH = _core.cast, CASTING[_AUTO_NAME], _core.FACES[_BOTH_NAME]


class RayQueries(Objects):
    def cast(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        method: CastMethod = "auto",
        faces: Faces = "both",
        leave: bool = False,
        invalid: Invalid = "raise",
        fields: str | Iterable[str] | None = None,
    ) -> Records:
        """Returns the nearest hit of each ray, as `HIT_DTYPE` records of shape (...).

        Args:
            origins: (..., 3) points. Or hit records: the rays then leave those hits, and a miss gives a miss.
            directions: (..., 3), of any length.
            t_min: the least distance of a hit, inclusive.
            t_max: the greatest, inclusive. These four arguments broadcast.
            method: "auto", "cpu_bvh" and "reference" are exact. "gl_bvh" runs on GL, in float32.
            faces: which sides are hit: "both", "front" or "back".
            leave: each ray starts on a surface, and does not hit it there.
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error that names the row, and
                "skip" is a miss.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        # For one ray, each lookup or call of a Python function adds a few percent.
        if method is _AUTO_NAME and faces is _BOTH_NAME and invalid is _RAISE_NAME and fields is None:
            return _cast(
                self._handle,
                None,
                _AUTO,
                _BOTH,
                leave,
                False,
                None,
                as_rays,
                origins,
                directions,
                t_min,
                t_max,
            )
        try:
            number, sides, skip = CASTING[method], _core.FACES[faces], SKIPPING[invalid]
        except (KeyError, TypeError):
            number, sides, skip = ray_options(method, faces, invalid)
        context = self._context_for(number) if number in NEEDING_GL else None
        dtype = None if fields is None else dtype_with(fields)
        return _cast(
            self._handle,
            context,
            number,
            sides,
            leave,
            skip,
            dtype,
            as_rays,
            origins,
            directions,
            t_min,
            t_max,
        )

    def cast_all(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        faces: Faces = "both",
        leave: bool = False,
        invalid: Invalid = "raise",
        touches: bool = True,
    ) -> Records:
        """Returns every intersection of each ray: flat records, sorted by ray and then t. It is exact.

        A surface that is crossed at a shared edge or corner counts once.

        Args:
            origins: (..., 3) points. Or hit records: the rays then leave those hits, and a miss gives a miss.
            directions: (..., 3), of any length.
            t_min: the least distance of a hit, inclusive.
            t_max: the greatest, inclusive. These four arguments broadcast.
            faces: which sides are hit: "both", "front" or "back".
            leave: each ray starts on a surface, and does not hit it there.
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error that names the row, and
                "skip" is a miss.
            touches: whether a ray that only touches an edge or a corner has a hit there. Without, its
                entries into a closed solid and its exits alternate.
        """
        number, sides, skip = ray_options("auto", faces, invalid)
        rays = origins, directions, t_min, t_max
        return _core.cast_all(self._handle, None, number, sides, leave, skip, bool(touches), as_rays, *rays)

    def occluded(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        method: CastMethod = "auto",
        leave: bool = False,
        invalid: Invalid = "raise",
    ) -> NDArray[np.bool_]:
        """Returns whether each ray hits anything. It is faster than `cast`, as it stops at any hit.

        Args:
            origins: (..., 3) points. Or hit records: the rays then leave those hits, and a miss gives a miss.
            directions: (..., 3), of any length.
            t_min: the least distance of a hit, inclusive.
            t_max: the greatest, inclusive. These four arguments broadcast.
            method: "auto", "cpu_bvh" and "reference" are exact. "gl_bvh" runs on GL, in float32.
            leave: each ray starts on a surface, and does not hit it there.
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error that names the row, and
                "skip" is a miss.
        """
        number, sides, skip = ray_options(method, "both", invalid)
        context, rays = self._context_for(number), (origins, directions, t_min, t_max)
        return _core.occluded(self._handle, context, number, sides, leave, skip, None, as_rays, *rays)

    def interpolate(self, hits: ArrayLike, name: str, *, nearest: bool = False) -> NDArray[Any]:
        """Returns the meshes' data at each hit, in the shape of the hits and then that of a value.

        Floats are interpolated, and integers and booleans take the nearest corner's value. A miss, or an
        object without that name, gives nan, -1 or False. Hits of the "depth" method name no triangle, and
        count as misses. A name that no object has is a `KeyError`, which lists the names that there are.

        The cost follows the hits, and not the size of the scene. A texture is decoded only when a hit first
        lands on it.

        Args:
            hits: records of any query on this scene.
            name: in the meshes' data. "uv" has (0, 0) at the image's top left, "normal" is smooth and in the
                world, "color" is sRGB RGBA with material and texture, and "polygon" is the source's face.
            nearest: blends nothing, as labels need: each hit takes its nearest corner, and its nearest texel.
        """
        if not isinstance(name, str):
            raise TypeError(
                f"name must be a str, not {type(name).__name__}; for values, use Mesh.interpolate"
            )
        return interpolate_in_scene(self, hits, name, nearest)
