"""The queries that take a camera."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._camera import Camera, pixel_array
from raypick._checks import Doubles, Records, choice
from raypick._hits import dtype_with
from raypick._method_options import CoreMethod, DepthBuffer, Frmp, Method, for_core
from raypick._methods import (
    DRILLING,
    NEEDING_GL,
    PICKING,
    SKIPPING,
    Cull,
    DrillMethod,
    Faces,
    Invalid,
    PickMethod,
    Preference,
    SnapTarget,
)
from raypick._objects import Objects
from raypick._queries import pictures
from raypick._queries.color_maps import ColorMap
from raypick._queries.colors import Color, Colors, Limits
from raypick._queries.profile import PickProfile, profile_from
from raypick._queries.ray_arguments import as_points_or_hits


def _numbers(camera: Camera) -> Doubles:
    return _checks.instance("camera", camera, Camera)._numbers


def _or_default(camera: Camera, method: str | Method | None) -> str | Method:
    if method is not None:
        return method
    return "cpu_bvh" if _checks.instance("camera", camera, Camera)._lens else "frmp"


def _for_core(
    camera: Camera, method: str | Method | None, allowed: Mapping[str, int]
) -> tuple[int, int | CoreMethod]:
    """A GL method is refused here as well as in the core, so that no context is opened for it."""
    number, chosen = for_core(_or_default(camera, method), allowed)
    if number in NEEDING_GL:
        camera._require_pinhole("a GL method", "; use 'cpu_bvh', which is the default for it")
    return number, chosen


def _region(camera: Camera, region: ArrayLike) -> Doubles | NDArray[np.bool_]:
    array, image = _checks.numeric("region", region, "fiub"), camera.size[::-1]
    if array.dtype.kind == "b":
        if array.shape != image:
            raise ValueError(
                f"a mask must have the shape of the camera's image, (H, W) = {image}, not {array.shape}"
            )
        return np.array(array, order="C")  # a copy: the core reads it more than once, while other threads run
    allowed = "region must be a rectangle (x0, y0, x1, y1) or an (N, 2) lasso of 3 or more points, all finite"
    if array.shape != (4,) and (array.shape[1:] != (2,) or len(array) < 3):
        cure = ". A mask must hold booleans, such as mask > 0" if array.shape == image else ""
        raise ValueError(f"{allowed}, not shape {array.shape}{cure}")
    points = pixel_array(array.reshape(-1, 2), "region")
    if not np.isfinite(points).all():
        raise ValueError(f"{allowed}, but point {_checks.first_row(~np.isfinite(points))} is NaN or infinite")
    return points


def _sight(tolerance: float | None, point_size: float | None = None) -> tuple[float | None, float]:
    return (
        None if tolerance is None else _checks.real("tolerance", tolerance),
        0.0 if point_size is None else pictures.checked_size("point_size", point_size),
    )


class PixelQueries(Objects):
    def _pick_arguments(
        self,
        camera: Camera,
        xy: Doubles | None,
        method: str | Method | None,
        radius: float,
        faces: str,
        cull: str,
        layers: int,
    ) -> tuple[
        _core.SceneHandle,
        _core.ContextHandle | None,
        Doubles,
        Doubles | None,
        int | CoreMethod,
        int,
        int,
        int,
        float,
    ]:
        numbers = _numbers(camera)
        number, chosen = _for_core(camera, method, PICKING)
        options = (
            choice("faces", faces, _core.FACES),
            choice("cull", cull, _core.CULLS),
            choice("layers", layers, _core.LAYERS),
        )
        radius = _checks.real("radius", radius)
        if xy is None:
            camera._image_shape()
        return self._handle, self._context_for(number), numbers, xy, chosen, *options, radius

    def pick(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: PickMethod | Method | None = None,
        radius: float = 0,
        faces: Faces = "both",
        cull: Cull = "pixel",
        layers: int = 2,
    ) -> Records:
        """Returns the nearest hit under each pixel, as `HIT_DTYPE` records of shape (...).

        Args:
            camera: turns pixels into rays.
            xy: (..., 2) pixels, as (x, y) from the top left. Whole numbers are pixel centres.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32. `Frmp`, `IdBuffer` and `DepthBuffer` give
                them options. None is "frmp", or "cpu_bvh" for a camera with a lens, which the GL methods
                refuse.
            radius: a pixel that misses takes the hit of the nearest one within this many pixels.
            faces: which sides are hit: "both", "front" or "back".
            cull: objects are culled to the frustum of each "pixel", or to that of the whole "view", as in
                the paper.
            layers: frmp's box layers: 2 is objects and clusters, 1 objects, 0 none. Neither this nor `cull`
                changes an answer, unless a `Frmp` with options hits outside a triangle's box.
        """
        return _core.pick(
            *self._pick_arguments(camera, pixel_array(xy), method, radius, faces, cull, layers), False
        )

    def profile(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: PickMethod | Method | None = None,
        radius: float = 0,
        faces: Faces = "both",
        cull: Cull = "pixel",
        layers: int = 2,
    ) -> PickProfile:
        """Returns a `PickProfile`: the hits of `pick`, what each layer pruned, and the time of each stage.

        Args:
            camera: turns pixels into rays.
            xy: (..., 2) pixels, as (x, y) from the top left. Whole numbers are pixel centres.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32. `Frmp`, `IdBuffer` and `DepthBuffer` give
                them options. None is "frmp", or "cpu_bvh" for a camera with a lens, which the GL methods
                refuse.
            radius: a pixel that misses takes the hit of the nearest one within this many pixels.
            faces: which sides are hit: "both", "front" or "back".
            cull: objects are culled to the frustum of each "pixel", or to that of the whole "view", as in
                the paper.
            layers: frmp's box layers: 2 is objects and clusters, 1 objects, 0 none. Neither this nor `cull`
                changes an answer, unless a `Frmp` with options hits outside a triangle's box.
        """
        call: dict[str, Any] = {
            "camera": camera,
            "xy": pixel_array(xy).copy(),
            "method": _or_default(camera, method),
            "radius": radius,
            "faces": faces,
            "cull": cull,
            "layers": layers,
        }
        return profile_from(self, call, *_core.pick(*self._pick_arguments(**call), True))

    def _map_image(
        self, camera: Camera, method: str | Method, faces: str, dtype: np.dtype[np.void] | None
    ) -> NDArray[Any]:
        scene, context, numbers, _, chosen, sides, *_ = self._pick_arguments(
            camera, None, method, 0, faces, "pixel", 2
        )
        return _core.map_image(scene, context, numbers, chosen, sides, dtype)

    def hit_map(
        self,
        camera: Camera,
        *,
        method: PickMethod | Method = "auto",
        faces: Faces = "both",
        fields: str | Iterable[str] | None = None,
    ) -> Records:
        """Returns the hit of every pixel, as (H, W) records.

        Args:
            camera: turns pixels into rays.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32. `Frmp`, `IdBuffer` and `DepthBuffer` give
                them options.
            faces: which sides are hit: "both", "front" or "back".
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        if fields is not None:
            return self._map_image(camera, method, faces, dtype_with(fields))
        return _core.pick(*self._pick_arguments(camera, None, method, 0, faces, "pixel", 2), False)

    def depth_map(
        self, camera: Camera, *, method: PickMethod | Method = "auto", faces: Faces = "both"
    ) -> Doubles:
        """Returns (H, W) distances along the view axis, as `Camera.z` measures them, and inf for a miss.

        Args:
            camera: turns pixels into rays.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32. `Frmp`, `IdBuffer` and `DepthBuffer` give
                them options.
            faces: which sides are hit: "both", "front" or "back".
        """
        return self._map_image(camera, method, faces, None)

    def sees(
        self, camera: Camera, points: ArrayLike, *, tolerance: float | None = None, invalid: Invalid = "raise"
    ) -> NDArray[np.bool_]:
        """Returns whether each point is in the camera's view, and hidden by no triangle.

        Args:
            camera: what is nearer than its near plane hides nothing.
            points: (..., 3), which may lie on a surface. Or hit records, of which a miss is not seen.
            tolerance: how far, in the world, a point may lie under a surface and still show. None allows for
                the float32 rounding that meshes and clouds come with, and 0 is exact.
            invalid: for a point that is not finite, "raise" is an error and "skip" gives False.
        """
        numbers, skips = _numbers(camera), choice("invalid", invalid, SKIPPING)
        return _core.sees(self._handle, numbers, _sight(tolerance), skips, as_points_or_hits, points)

    def drill(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: DrillMethod | Frmp | DepthBuffer | None = None,
        limit: int | None = None,
        faces: Faces = "both",
    ) -> Records:
        """Returns each object's nearest hit under each pixel: flat records, sorted by ray and then t.

        Args:
            camera: turns pixels into rays.
            xy: (..., 2) pixels, as (x, y) from the top left. Whole numbers are pixel centres.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp" and "depth" run on GL, in float32.
                `Frmp` and `DepthBuffer` give them options. None is "frmp", or "cpu_bvh" for a camera with a
                lens, which the GL methods refuse.
            limit: the most objects for one pixel. None is all.
            faces: which sides are hit: "both", "front" or "back".
        """
        numbers, pixels = _numbers(camera), pixel_array(xy)
        number, chosen = _for_core(camera, method, DRILLING)
        sides = choice("faces", faces, _core.FACES)
        most = 0 if limit is None else min(_checks.whole("limit", limit, 0), _core.RP_MAX_OBJECTS)
        pixels = pixels if limit is None or most else np.empty((0, 2))
        return _core.drill(self._handle, self._context_for(number), numbers, pixels, chosen, sides, most)

    def select_objects(
        self, camera: Camera, region: ArrayLike, *, through: bool = False
    ) -> NDArray[np.int32]:
        """Returns the sorted int32 ids of the objects in a region of the image.

        Args:
            camera: turns pixels into rays.
            region: a rectangle (x0, y0, x1, y1), pixels inclusive; an (N, 2) lasso; or (H, W) booleans.
            through: False takes what shows at a pixel centre, and True all that reaches into the region.
                True needs a camera with no lens.
        """
        return np.array(
            _core.select(self._handle, _numbers(camera), _region(camera, region), through, True, False)[
                "object"
            ]
        )

    def select_triangles(
        self, camera: Camera, region: ArrayLike, *, through: bool = False, subpixel: bool = False
    ) -> Records:
        """Returns the triangles in a region of the image, as sorted records of `object` and `triangle`.

        Args:
            camera: turns pixels into rays.
            region: a rectangle (x0, y0, x1, y1), pixels inclusive; an (N, 2) lasso; or (H, W) booleans.
            through: False takes what shows at a pixel centre, and True all that reaches into the region.
                True needs a camera with no lens.
            subpixel: also takes each triangle whose centroid shows in the region, so small ones leave no
                holes.
        """
        return _core.select(self._handle, _numbers(camera), _region(camera, region), through, False, subpixel)

    def select_vertices(
        self,
        camera: Camera,
        region: ArrayLike,
        *,
        through: bool = False,
        tolerance: float | None = None,
        point_size: float | None = None,
    ) -> Records:
        """Returns the vertices of meshes, points and lines in a region, as sorted records of `object` and
        `index`.

        Args:
            camera: what lies between its near and far planes counts.
            region: a rectangle (x0, y0, x1, y1) or a mask of (H, W) booleans, which holds a vertex if it
                holds its nearest pixel; or an (N, 2) lasso.
            through: whether the vertices that are hidden count too.
            tolerance: how far, in the world, a point may lie under a surface and still show. None allows for
                the float32 rounding that meshes and clouds come with, and 0 is exact.
            point_size: with a diameter in pixels, points hide what is well behind them, as they do in a
                picture drawn at that size. With None they hide nothing.
        """
        numbers, points, sight = _numbers(camera), _region(camera, region), _sight(tolerance, point_size)
        return _core.select_vertices(self._handle, numbers, points, through, False, False, sight)

    def snap(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        radius: float = 5,
        to: SnapTarget = "both",
        prefer: Preference = "cursor",
        through: bool = False,
        tolerance: float | None = None,
        point_size: float | None = None,
    ) -> Records:
        """Returns the vertex or the edge near each pixel, of a mesh, points or lines, as `SNAP_DTYPE`
        records.

        Args:
            camera: what lies between its near and far planes counts.
            xy: (..., 2) pixels, as (x, y) from the top left.
            radius: the greatest distance from the pixel, in pixels.
            to: a "vertex", an "edge", or "both", where any vertex outranks every edge. A camera with a lens
                snaps only to a "vertex".
            prefer: of several, the nearest to the "cursor" in the image, or to the "eye" along the view axis.
            through: whether what is hidden counts too.
            tolerance: how far, in the world, a point may lie under a surface and still show. None allows for
                the float32 rounding that meshes and clouds come with, and 0 is exact.
            point_size: with a diameter in pixels, points hide what is well behind them, as they do in a
                picture drawn at that size. With None they hide nothing.
        """
        numbers, pixels, radius = _numbers(camera), pixel_array(xy), _checks.real("radius", radius)
        options = choice("to", to, _core.SNAP_TARGETS), choice("prefer", prefer, _core.PREFERENCES)
        sight = _sight(tolerance, point_size)
        snaps = _core.snap(self._handle, numbers, pixels, radius, *options, through, False, sight)
        return snaps.reshape(pixels.shape[:-1])[()]

    def render(
        self,
        camera: Camera,
        *,
        highlight: ArrayLike | None = None,
        color: Color = None,
        cmap: ColorMap = "viridis",
        clim: Limits | ArrayLike | None = None,
        antialias: bool = False,
        point_size: float = 4,
        line_width: float = 2,
        wireframe: bool = False,
    ) -> NDArray[np.uint8]:
        """Returns a shaded (H, W, 4) uint8 picture. It is ray cast, and needs no GL.

        Args:
            camera: turns pixels into rays.
            highlight: hits, snaps, a selection or object ids. Triangles and vertices are drawn black, and the
                objects of triangles and ids in wireframe.
            color: the name of mesh data that holds scalars, RGB or RGBA; or "object" for a hue by id. If the
                scene has one mesh, it may be an array of such values, by vertex or by triangle. It may also
                be one colour, such as (1, 0.5, 0), "#ff8000" or "orange". None is a model's own colours,
                and a hue by id for an object that has none.
            cmap: for scalars: "viridis", another name or colour map of matplotlib's, or rows of RGB.
                "labels" gives each distinct integer a colour of its own.
            clim: the (low, high) values at the ends of `cmap`. None, for either or both, is the data's.
            antialias: takes eight samples for each pixel, for clean edges, at eight times the cost.
            point_size: the diameter of points, in pixels.
            line_width: the width of lines, in pixels.
            wireframe: draws the edges of all triangles over their colours.
        """
        _numbers(camera)
        sizes = (
            pictures.checked_size("point_size", point_size),
            pictures.checked_size("line_width", line_width),
        )
        marks = pictures.with_rows_as_vertices(self, pictures.marks_of(highlight))
        colors = Colors.of(self, color, cmap, clim)
        return pictures.draw(self, camera, colors, marks, sizes, antialias=antialias, wireframe=wireframe)
