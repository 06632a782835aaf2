"""Scenes, and all that can be asked of them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._camera import Camera, pixel_array
from raypick._checks import Doubles, Records, choice
from raypick._methods import CASTING, DRILLING, NEEDING_GL, PICKING
from raypick._objects import SceneBase, object_ids
from raypick._profile import PickProfile
from raypick._rays import as_points, as_rays


def _numbers(camera: Camera) -> Doubles:
    return _checks.instance("camera", camera, Camera)._numbers


def _region(region: ArrayLike) -> Doubles:
    array = _checks.numeric("region", region)
    allowed = "region must be a rectangle (x0, y0, x1, y1) or an (N, 2) lasso of 3 or more points, all finite"
    if array.shape != (4,) and (array.shape[1:] != (2,) or len(array) < 3):
        raise ValueError(f"{allowed}, not shape {array.shape}")
    points = pixel_array(array.reshape(-1, 2), "region")
    if not np.isfinite(points).all():
        raise ValueError(f"{allowed}, but point {_checks.first_row(~np.isfinite(points))} is NaN or infinite")
    return points


def _marks(highlight: Any) -> NDArray[np.int32]:
    """(object, triangle) pairs from hits or a selection, leaving out the misses."""
    records = np.asarray(() if highlight is None else highlight).reshape(-1)
    if records.dtype.names is None and (records.size == 0 or records.dtype.kind in "iu"):
        ids = object_ids(records)
        return np.stack([ids, np.full_like(ids, -1)], axis=1)
    if not {"object", "triangle"} <= set(records.dtype.names or ()):
        raise TypeError("highlight must be hits, the result of select_triangles, or object ids")
    pairs = np.stack([records["object"], records["triangle"]], axis=1)
    return _checks.packed(pairs[pairs[:, 0] != -1], np.int32)


class Scene(SceneBase):
    """Meshes placed in a world. With no `context`, GL methods share one that opens at their first call.

    Any thread may use a scene; calls on one scene take turns.
    """

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _context_for(self, method: int) -> _core.ContextHandle | None:
        return self.context._handle if method in NEEDING_GL else None

    def _pick_arguments(
        self,
        camera: Camera,
        xy: Doubles | None,
        method: str,
        radius: float,
        faces: str,
        cull: str,
        layers: int,
    ) -> tuple[
        _core.SceneHandle, _core.ContextHandle | None, Doubles, Doubles | None, int, int, int, int, float
    ]:
        numbers, number = _numbers(camera), choice("method", method, PICKING)
        options = (
            choice("faces", faces, _core.FACES),
            choice("cull", cull, _core.CULLS),
            choice("layers", layers, _core.LAYERS),
        )
        radius = _checks.real("radius", radius)
        if xy is None:
            camera._image_shape()
        return self._handle, self._context_for(number), numbers, xy, number, *options, radius

    def pick(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: str = "frmp",
        radius: float = 0,
        faces: str = "both",
        cull: str = "pixel",
        layers: int = 2,
    ) -> Records:
        """The nearest hit under each of (..., 2) pixels, as `HIT_DTYPE` records of shape (...).

        A pixel that misses takes the hit of the nearest pixel within `radius`. `faces` is "both", "front" or
        "back". `cull` ("pixel" or "view") and `layers` (2, 1 or 0) change the work done, never the answer.
        """
        return _core.pick(
            *self._pick_arguments(camera, pixel_array(xy), method, radius, faces, cull, layers), False
        )

    def profile(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: str = "frmp",
        radius: float = 0,
        faces: str = "both",
        cull: str = "pixel",
        layers: int = 2,
    ) -> PickProfile:
        """`pick`, with counts of what each layer pruned and the time of each stage."""
        arguments = self._pick_arguments(camera, pixel_array(xy), method, radius, faces, cull, layers)
        hits, counts, seconds = _core.pick(*arguments, True)
        return PickProfile(hits, **counts, seconds=seconds)

    def hit_map(self, camera: Camera, *, method: str = "auto", faces: str = "both") -> Records:
        """The hit of every pixel, as (H, W) records."""
        return _core.pick(*self._pick_arguments(camera, None, method, 0, faces, "pixel", 2), False)

    def drill(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: str = "frmp",
        limit: int | None = None,
        faces: str = "both",
    ) -> Records:
        """Each object's nearest hit under each pixel, at most `limit` deep. Flat, by ray and then t."""
        numbers, pixels = _numbers(camera), pixel_array(xy)
        number, sides = choice("method", method, DRILLING), choice("faces", faces, _core.FACES)
        most = 0 if limit is None else min(_checks.whole("limit", limit, 0), _core.RP_MAX_OBJECTS)
        pixels = pixels if limit is None or most else np.empty((0, 2))
        return _core.drill(self._handle, self._context_for(number), numbers, pixels, number, sides, most)

    def select_objects(
        self, camera: Camera, region: ArrayLike, *, through: bool = False
    ) -> NDArray[np.int32]:
        """The sorted ids of the objects in a rectangle (x0, y0, x1, y1), inclusive, or an (N, 2) lasso.

        Those that show at one of its pixel centres, or with `through` all that have a triangle in it.
        """
        return np.array(
            _core.select(self._handle, _numbers(camera), _region(region), through, True)["object"]
        )

    def select_triangles(self, camera: Camera, region: ArrayLike, *, through: bool = False) -> Records:
        """Like `select_objects`, as sorted records with the fields `object` and `triangle`."""
        return _core.select(self._handle, _numbers(camera), _region(region), through, False)

    def render(self, camera: Camera, *, highlight: ArrayLike | None = None) -> NDArray[np.uint8]:
        """A shaded (H, W, 4) picture.

        `highlight` takes hits, selected triangles or object ids: those objects are in wireframe, and the
        triangles black.
        """
        numbers, marks = _numbers(camera), _marks(highlight)
        camera._image_shape()
        return _core.render(self._handle, self.context._handle, numbers, marks)

    def cast(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        method: str = "auto",
        faces: str = "both",
    ) -> Records:
        """The nearest hit of each ray. All four arguments broadcast; the limits are inclusive distances."""
        try:  # for one ray, each call of a Python function would add a few percent
            number, sides = CASTING[method], _core.FACES[faces]
        except (KeyError, TypeError):
            number, sides = choice("method", method, CASTING), choice("faces", faces, _core.FACES)
        context = self._context_for(number) if number in NEEDING_GL else None
        return _core.cast(self._handle, context, number, sides, as_rays, origins, directions, t_min, t_max)

    def cast_all(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        faces: str = "both",
    ) -> Records:
        """Every intersection of each ray. Flat, by ray and then t; a shared edge or corner counts once."""
        number, sides = CASTING["auto"], choice("faces", faces, _core.FACES)
        return _core.cast_all(self._handle, None, number, sides, as_rays, origins, directions, t_min, t_max)

    def occluded(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        *,
        t_min: ArrayLike = 0.0,
        t_max: ArrayLike = math.inf,
        method: str = "auto",
    ) -> NDArray[np.bool_]:
        """Whether each ray hits anything. Faster than `cast`, as it stops at the first hit that it finds."""
        number, sides = choice("method", method, CASTING), _core.FACES["both"]
        context = self._context_for(number)
        return _core.occluded(
            self._handle, context, number, sides, as_rays, origins, directions, t_min, t_max
        )

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each of (..., 3) points is inside, or on, a visible object whose mesh is `closed`."""
        return _core.contains(self._handle, as_points, points)
