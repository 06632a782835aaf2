"""A live view of a scene in a notebook."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from raypick._camera import Camera
from raypick._checks import Records
from raypick._extras import require
from raypick._scene import Scene

if TYPE_CHECKING:
    from raypick._viewer.widget import Viewer

__all__ = ["view"]


def view(
    scene: Scene,
    camera: Camera | None = None,
    *,
    size: ArrayLike | None = None,
    up: ArrayLike | None = None,
    on_pick: Callable[[Records], object] | None = None,
) -> Viewer:
    """Returns a Jupyter widget in which the mouse moves the camera and picks. It needs no display.

    Args:
        scene: what is shown.
        camera: the first view. None sees the whole scene.
        size: (width, height) in CSS pixels. None is the camera's.
        up: the world direction that orbiting keeps upright. None guesses it from the camera.
        on_pick: called with the hit of each click on a triangle.
    """
    require("jupyter_rfb", "viewer")
    require("PIL.Image", "viewer")
    from raypick._viewer.widget import Viewer

    return Viewer(scene, camera, size=size, up=up, on_pick=on_pick)
