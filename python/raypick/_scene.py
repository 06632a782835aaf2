"""Scenes, and all that can be asked of them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _objects, _pictures
from raypick._camera import Camera, pixel_array
from raypick._checks import Doubles, Records, choice
from raypick._color_maps import ColorMap
from raypick._hits import dtype_with
from raypick._interpolate import interpolate
from raypick._methods import (
    CASTING,
    DRILLING,
    NEEDING_GL,
    PICKING,
    SKIPPING,
    CastMethod,
    Cull,
    DrillMethod,
    Faces,
    Invalid,
    PickMethod,
    Preference,
    Rule,
    SnapTarget,
)
from raypick._profile import PickProfile
from raypick._rays import as_points, as_points_or_hits, as_rays, limited_points, ray_options
from raypick._warning import warn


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


class Scene(_objects.Scene):
    """Meshes placed in a world. It starts empty. Any thread may use it, and queries run side by side.

    Args:
        context: for the GL methods. With None they share one, which opens at their first call.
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
        method: PickMethod = "frmp",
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
                "screen_space" and "depth" run on GL, in float32.
            radius: a pixel that misses takes the hit of the nearest one within this many pixels.
            faces: which sides are hit: "both", "front" or "back".
            cull: against the frustum of each "pixel", or of the whole "view". It changes no answer.
            layers: frmp's box layers: 2 is objects and clusters, 1 objects, 0 none. It changes no answer.
        """
        return _core.pick(
            *self._pick_arguments(camera, pixel_array(xy), method, radius, faces, cull, layers), False
        )

    def profile(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: PickMethod = "frmp",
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
                "screen_space" and "depth" run on GL, in float32.
            radius: a pixel that misses takes the hit of the nearest one within this many pixels.
            faces: which sides are hit: "both", "front" or "back".
            cull: against the frustum of each "pixel", or of the whole "view". It changes no answer.
            layers: frmp's box layers: 2 is objects and clusters, 1 objects, 0 none. It changes no answer.
        """
        arguments = self._pick_arguments(camera, pixel_array(xy), method, radius, faces, cull, layers)
        hits, counts, seconds = _core.pick(*arguments, True)
        return PickProfile(hits, **counts, seconds=seconds)

    def _map_image(
        self, camera: Camera, method: str, faces: str, dtype: np.dtype[np.void] | None
    ) -> NDArray[Any]:
        scene, context, numbers, _, number, sides, *_ = self._pick_arguments(
            camera, None, method, 0, faces, "pixel", 2
        )
        return _core.map_image(scene, context, numbers, number, sides, dtype)

    def hit_map(
        self,
        camera: Camera,
        *,
        method: PickMethod = "auto",
        faces: Faces = "both",
        fields: str | Iterable[str] | None = None,
    ) -> Records:
        """Returns the hit of every pixel, as (H, W) records.

        Args:
            camera: turns pixels into rays.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32.
            faces: which sides are hit: "both", "front" or "back".
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        if fields is not None:
            return self._map_image(camera, method, faces, dtype_with(fields))
        return _core.pick(*self._pick_arguments(camera, None, method, 0, faces, "pixel", 2), False)

    def depth_map(self, camera: Camera, *, method: PickMethod = "auto", faces: Faces = "both") -> Doubles:
        """Returns (H, W) distances along the view axis, as `Camera.z` measures them, and inf for a miss.

        Args:
            camera: turns pixels into rays.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp", "gl_bvh", "id_buffer",
                "screen_space" and "depth" run on GL, in float32.
            faces: which sides are hit: "both", "front" or "back".
        """
        return self._map_image(camera, method, faces, None)

    def sees(self, camera: Camera, points: ArrayLike) -> NDArray[np.bool_]:
        """Returns whether each point is in the camera's frustum, and hidden by nothing. It is exact.

        Args:
            camera: what is nearer than its near plane hides nothing.
            points: (..., 3), which may lie on a surface. Or hit records, of which a miss is not seen.
        """
        return _core.sees(self._handle, _numbers(camera), as_points_or_hits, points)

    def drill(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        method: DrillMethod = "frmp",
        limit: int | None = None,
        faces: Faces = "both",
    ) -> Records:
        """Returns each object's nearest hit under each pixel: flat records, sorted by ray and then t.

        Args:
            camera: turns pixels into rays.
            xy: (..., 2) pixels, as (x, y) from the top left. Whole numbers are pixel centres.
            method: "reference", "cpu_bvh" and "auto" are exact. "frmp" and "depth" run on GL, in float32.
            limit: the most objects for one pixel. None is all.
            faces: which sides are hit: "both", "front" or "back".
        """
        numbers, pixels = _numbers(camera), pixel_array(xy)
        number, sides = choice("method", method, DRILLING), choice("faces", faces, _core.FACES)
        most = 0 if limit is None else min(_checks.whole("limit", limit, 0), _core.RP_MAX_OBJECTS)
        pixels = pixels if limit is None or most else np.empty((0, 2))
        return _core.drill(self._handle, self._context_for(number), numbers, pixels, number, sides, most)

    def select_objects(
        self, camera: Camera, region: ArrayLike, *, through: bool = False
    ) -> NDArray[np.int32]:
        """Returns the sorted ids of the objects in a region of the image.

        Args:
            camera: turns pixels into rays.
            region: a rectangle (x0, y0, x1, y1), pixels inclusive, or an (N, 2) lasso.
            through: False takes what shows at a pixel centre, and True all that reaches into the region.
        """
        return np.array(
            _core.select(self._handle, _numbers(camera), _region(region), through, True, False)["object"]
        )

    def select_triangles(
        self, camera: Camera, region: ArrayLike, *, through: bool = False, subpixel: bool = False
    ) -> Records:
        """Returns the triangles in a region of the image, as sorted records of `object` and `triangle`.

        Args:
            camera: turns pixels into rays.
            region: a rectangle (x0, y0, x1, y1), pixels inclusive, or an (N, 2) lasso.
            through: False takes what shows at a pixel centre, and True all that reaches into the region.
            subpixel: also takes each triangle whose centroid shows in the region, so small ones leave no
                holes.
        """
        return _core.select(self._handle, _numbers(camera), _region(region), through, False, subpixel)

    def select_vertices(self, camera: Camera, region: ArrayLike, *, through: bool = False) -> Records:
        """Returns the vertices of meshes, points and lines in a region, as sorted records of `object` and
        `index`.

        Args:
            camera: what lies between its near and far planes counts.
            region: a rectangle (x0, y0, x1, y1), which holds a vertex if it holds its nearest pixel, or an
                (N, 2) lasso.
            through: whether the vertices that a triangle hides count too.
        """
        return _core.select_vertices(self._handle, _numbers(camera), _region(region), through, False, False)

    def snap(
        self,
        camera: Camera,
        xy: ArrayLike,
        *,
        radius: float = 5,
        to: SnapTarget = "both",
        prefer: Preference = "cursor",
        through: bool = False,
    ) -> Records:
        """Returns the vertex or the edge near each pixel, of a mesh, points or lines, as `SNAP_DTYPE`
        records.

        Args:
            camera: what lies between its near and far planes counts.
            xy: (..., 2) pixels, as (x, y) from the top left.
            radius: the greatest distance from the pixel, in pixels.
            to: a "vertex", an "edge", or "both", where any vertex outranks every edge.
            prefer: of several, the nearest to the "cursor" in the image, or to the "eye" along the view axis.
                Points hide nothing, so only "eye" keeps to the front of a dense cloud.
            through: whether what a triangle hides counts too.
        """
        numbers, pixels, radius = _numbers(camera), pixel_array(xy), _checks.real("radius", radius)
        options = choice("to", to, _core.SNAP_TARGETS), choice("prefer", prefer, _core.PREFERENCES)
        return _core.snap(self._handle, numbers, pixels, radius, *options, through, False).reshape(
            pixels.shape[:-1]
        )[()]

    def render(
        self,
        camera: Camera,
        *,
        highlight: ArrayLike | None = None,
        color: str | None = None,
        cmap: ColorMap = "viridis",
        clim: _pictures.Limits | ArrayLike | None = None,
        antialias: bool = False,
        point_size: float = 4,
        line_width: float = 2,
    ) -> NDArray[np.uint8]:
        """Returns a shaded (H, W, 4) uint8 picture. It is ray cast, and needs no GL.

        Args:
            camera: turns pixels into rays.
            highlight: hits, snaps, a selection or object ids. Triangles and vertices are drawn black, and the
                objects of triangles and ids in wireframe.
            color: the name of mesh data, of scalars or of RGB or RGBA; or "object" for a hue by id. None is a
                model's own colours, if it has some.
            cmap: for scalars: "viridis", another name or colour map of matplotlib's, or rows of RGB.
            clim: the (low, high) values at the ends of `cmap`. None, for either or both, is the data's.
            antialias: takes eight samples for each pixel, for clean edges, at eight times the cost.
            point_size: the diameter of points, in pixels.
            line_width: the width of lines, in pixels.
        """
        _numbers(camera)
        sizes = (
            _pictures.checked_size("point_size", point_size),
            _pictures.checked_size("line_width", line_width),
        )
        marks, colors = _pictures.marks_of(highlight), _pictures.Colors.of(self, color, cmap, clim)
        return _pictures.draw(self, camera, colors, marks, sizes, antialias=antialias)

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
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error and "skip" a miss.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        try:  # for one ray, each call of a Python function would add a few percent
            number, sides, skip = CASTING[method], _core.FACES[faces], SKIPPING[invalid]
        except (KeyError, TypeError):
            number, sides, skip = ray_options(method, faces, invalid)
        context = self._context_for(number) if number in NEEDING_GL else None
        dtype = None if fields is None else dtype_with(fields)
        return _core.cast(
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
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error and "skip" a miss.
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
            invalid: for a NaN, an infinity or a zero direction, "raise" is an error and "skip" a miss.
        """
        number, sides, skip = ray_options(method, "both", invalid)
        context, rays = self._context_for(number), (origins, directions, t_min, t_max)
        return _core.occluded(self._handle, context, number, sides, leave, skip, None, as_rays, *rays)

    def interpolate(self, hits: ArrayLike, name: str) -> NDArray[Any]:
        """Returns the meshes' data at each hit, in the shape of the hits and then that of a value.

        Floats are interpolated, and integers and booleans take the nearest corner's value. A miss, or an
        object without that name, gives nan, -1 or False.

        Args:
            hits: records of any query on this scene.
            name: in the meshes' data. "uv" has (0, 0) at the image's top left, "normal" is smooth and in the
                world, "color" is sRGB RGBA with material and texture, and "polygon" is the source's face.
        """
        if not isinstance(name, str):
            raise TypeError(
                f"name must be a str, not {type(name).__name__}; for values, use Mesh.interpolate"
            )
        return interpolate(self._handle, [mesh._source() for mesh in self._placed()], hits, name)

    def closest(
        self,
        points: ArrayLike,
        *,
        max_distance: ArrayLike = math.inf,
        fields: str | Iterable[str] | None = None,
    ) -> Records:
        """Returns the nearest point on a triangle to each point, as records in which `t` is the distance.

        Args:
            points: (..., 3), in the world.
            max_distance: inclusive; beyond it is a miss. It broadcasts, and a small one is faster.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        dtype = None if fields is None else dtype_with(fields)
        return _core.closest(self._handle, dtype, *limited_points(points, max_distance))

    def signed_distance(self, points: ArrayLike, *, max_distance: ArrayLike = math.inf) -> Doubles:
        """Returns each point's distance from the scene, negative where `contains(rule="winding")` is true.

        Args:
            points: (..., 3), in the world.
            max_distance: inclusive; beyond it the distance is inf or -inf. It broadcasts with the points.
        """
        return _core.signed_distance(self._handle, None, *limited_points(points, max_distance))

    def winding_number(self, points: ArrayLike) -> Doubles:
        """Returns how many times the visible triangles wrap each point: 1 inside a closed, outward mesh.

        Args:
            points: (..., 3), in the world.
        """
        return _core.winding_number(self._handle, None, as_points, points)

    def contains(self, points: ArrayLike, *, rule: Rule | None = None) -> NDArray[np.bool_]:
        """Returns whether each point is inside a visible object, or on a closed one.

        Args:
            points: (..., 3), in the world.
            rule: "parity" counts a ray's crossings, and sees only closed meshes. "winding" goes by winding
                numbers, and also sees meshes with holes. None is "parity" if there is a closed object, with a
                warning if there are open ones too, and otherwise "winding".
        """
        return self._contains(points, rule)[0]

    def _contains(self, points: ArrayLike, rule: Rule | None) -> tuple[NDArray[np.bool_], Rule | None]:
        """The flags, and a rule that gives the same without a warning."""
        inside, left_out = _core.contains(self._handle, choice("rule", rule, _core.RULES), as_points, points)
        if rule is not None or left_out < 0:
            return inside, rule
        warn(
            f"contains left out object {left_out}, whose mesh is not closed. "
            'Pass rule="winding" to see open meshes too, or rule="parity" to leave them out'
        )
        return inside, "parity"
