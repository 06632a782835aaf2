"""A live view of a scene in a notebook."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from raypick._camera import Camera
from raypick._checks import Records
from raypick._extras import require
from raypick._files import as_scene
from raypick._queries.color_maps import ColorMap
from raypick._queries.pictures import Limits, checked_size
from raypick._subset import Queryable

if TYPE_CHECKING:
    from raypick._viewer.widget import Viewer

__all__ = ["view"]


def view(
    thing: object = None,
    camera: Camera | None = None,
    *,
    size: ArrayLike | None = None,
    up: ArrayLike | None = None,
    on_pick: Callable[[Records], object] | None = None,
    color: str | None = None,
    cmap: ColorMap = "viridis",
    clim: Limits | ArrayLike | None = None,
    point_size: float = 4,
    line_width: float = 2,
    scene: object = None,
) -> Viewer:
    """Returns a Jupyter widget in which the mouse moves the camera and picks. It needs no display.

    Args:
        thing: a scene, a subset, or anything else that `as_scene` takes.
        camera: the first view. None sees the whole scene.
        size: (width, height) in CSS pixels. None is the camera's.
        up: the world direction that orbiting keeps upright. None guesses it from the camera.
        on_pick: called with the hit of each click on an object.
        color: the name of mesh data, of scalars or of RGB or RGBA; or "object" for a hue by id. None is a
            model's own colours, if it has some.
        cmap: for scalars: "viridis", another name or colour map of matplotlib's, or rows of RGB.
        clim: the (low, high) values at the ends of `cmap`. None, for either or both, is the data's.
        point_size: the diameter of points, in CSS pixels.
        line_width: the width of lines, in CSS pixels.
        scene: another name for `thing`.
    """
    require("jupyter_rfb", "viewer")
    require("PIL.Image", "viewer")
    from raypick._viewer.controls import Look
    from raypick._viewer.widget import Viewer

    if (thing is None) == (scene is None):
        raise TypeError("thing must be given, and only once: scene is another name for it")
    look = Look(
        color, cmap, clim, checked_size("point_size", point_size), checked_size("line_width", line_width)
    )
    given = scene if thing is None else thing
    return Viewer(
        given if isinstance(given, Queryable) else as_scene(given),
        camera,
        look=look,
        size=size,
        up=up,
        on_pick=on_pick,
    )
