"""A live view of a scene in a notebook. docs/development.md says which file does what."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from raypick._camera import Camera
from raypick._checks import Records
from raypick._extras import require
from raypick._method_options import Method
from raypick._methods import PickMethod
from raypick._queries.color_maps import ColorMap
from raypick._queries.colors import Color, Limits
from raypick._queries.pictures import checked_size

if TYPE_CHECKING:
    from raypick._viewer.widget import Viewer

__all__ = ["view"]


def view(
    thing: object = None,
    *following: Camera | ArrayLike | None,
    camera: Camera | None = None,
    indices: ArrayLike | None = None,
    size: ArrayLike | None = None,
    up: ArrayLike | None = None,
    on_pick: Callable[[Records], object] | None = None,
    color: Color = None,
    cmap: ColorMap | None = None,
    clim: Limits | ArrayLike | None = None,
    point_size: float = 4,
    line_width: float = 2,
    method: PickMethod | Method | None = None,
    toolbar: bool = True,
    scene: object = None,
) -> Viewer:
    """Returns a Jupyter widget in which the mouse moves the camera and picks. It needs no display.

    Call it as `view(thing)`, `view(thing, camera)`, `view(vertices, indices)` or
    `view(vertices, indices, camera)`.

    Args:
        thing: a scene, a subset, or anything else that `as_scene` takes, such as a path or a `Section`.
            An (N, 3) array is a cloud, or the vertices that `indices` uses. A `PickProfile` shows that pick
            at work, and a `Comparison` shows its methods' errors on the model.
        camera: the first view, from a camera with no lens. None sees the whole scene. For a comparison None
            is its own camera, and for a profile it is a view of the ray from the side.
        indices: (T, 3) for triangles, (S, 2) for lines, or longer rows for polygons.
        size: (width, height) in CSS pixels. None is the camera's, shrunk to fit 1024 x 768, or 720 x 480
            if there is no camera. The small image of a comparison is enlarged.
        up: the world direction that orbiting keeps upright, such as (0, 0, 1) for a map. None is the
            coordinate axis that is most upright in the first view.
        on_pick: called with the hit of each click on an object.
        color: as for `Scene.render`: the name of mesh data, an array by vertex or triangle, or one colour.
        cmap: as for `Scene.render`. None is "labels" for integers with at most 40 distinct values and no
            `clim`, and otherwise "viridis".
        clim: the (low, high) values at the ends of `cmap`. None, for either or both, is the data's.
        point_size: the diameter of points, in CSS pixels.
        line_width: the width of lines, in CSS pixels.
        method: what picks: "frmp", "id_buffer", "screen_space", "depth", "gl_bvh", "reference", "cpu_bvh",
            "auto", or a method with options. None is "frmp", or "auto" if there is no OpenGL. For a profile
            None is its own method, and for a comparison it is "cpu_bvh".
        toolbar: whether there are buttons above the picture. The keys work either way.
        scene: another name for `thing`. Beside a profile or a comparison, it is the scene to show that in,
            which one that was pickled needs.
    """
    require("jupyter_rfb", "viewer")
    require("PIL.Image", "viewer")
    from raypick._viewer.controls import Settings
    from raypick._viewer.looks import Look
    from raypick._viewer.subject import subject_of, takes_indices
    from raypick._viewer.widget import Viewer

    named: dict[str, Any] = {"indices": indices, "camera": camera}
    rest = list(following)
    has_indices = takes_indices(scene if thing is None else thing)
    if has_indices and rest and not isinstance(rest[0], Camera):
        _take_once(named, "indices", rest.pop(0))
    if rest:
        _take_once(named, "camera", rest.pop(0))
    if rest:
        raise TypeError("after the camera, the arguments of view must be given by name")
    if named["indices"] is not None and not has_indices:
        raise TypeError("indices must go with an array of vertices")
    sizes = checked_size("point_size", point_size), checked_size("line_width", line_width)
    subject = subject_of(thing, named["indices"], scene, named["camera"], size, up)
    chosen = subject.method if method is None else method
    return Viewer(subject, Settings(Look(color, cmap, clim), chosen, *sizes, bool(toolbar)), on_pick)


def _take_once(named: dict[str, Any], name: str, value: object) -> None:
    if named[name] is not None:
        raise TypeError(f"{name} must be given only once")
    named[name] = value
