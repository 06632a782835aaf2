"""What `view` was given, as a scene and a first view of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._camera import Camera
from raypick._camera.matrices import image_size
from raypick._checks import Doubles
from raypick._compare import Comparison
from raypick._files import as_scene
from raypick._mesh import Mesh
from raypick._method_options import Method
from raypick._objects import checked_scene
from raypick._placeable import Placeable
from raypick._points_and_lines import Lines, Points
from raypick._queries.profile import PickProfile
from raypick._section import Section
from raypick._subset import Queryable
from raypick._viewer import errors, frozen_pick
from raypick._viewer.frozen_pick import FrozenPick
from raypick._viewer.rig import Rig, Size

_USUAL_SIZE = 720, 480
_LARGEST_SIZE = 1024, 768  # for a camera's image; `size` may be larger


@dataclass(frozen=True, eq=False)
class Subject:
    scene: Queryable
    camera: Camera
    size: Size
    up: Doubles | None
    frozen: FrozenPick | None
    comparison: Comparison | None

    @property
    def method(self) -> str | Method | None:
        """The picking method that goes with it, if one does."""
        if self.frozen:
            method: str | Method = self.frozen.call["method"]
            return method
        return "cpu_bvh" if self.comparison else None


def _holds_numbers(thing: object) -> bool:
    """Whether it is an array of numbers, or lists of them, and not a list of meshes or paths."""
    while isinstance(thing, list | tuple) and thing:
        thing = thing[0]
    return isinstance(thing, int | float | np.number) or hasattr(thing, "__array__")


def _is_pair_of_arrays(thing: object) -> bool:
    """Such as (vertices, indices), and not two points."""
    if not (isinstance(thing, tuple) and len(thing) == 2 and all(map(_holds_numbers, thing))):
        return False
    return np.ndim(thing[0]) == 2


def _from_arrays(vertices: Any, indices: Any) -> Placeable:
    if indices is None:
        return Points(vertices)
    if isinstance(indices, list | tuple) and len({np.shape(row) for row in indices}) > 1:
        return Mesh.from_polygons(vertices, indices)
    corners = np.shape(indices)[-1] if np.ndim(indices) == 2 else 3
    if corners == 2:
        return Lines(vertices, indices)
    return Mesh.from_polygons(vertices, indices) if corners > 3 else Mesh(vertices, indices)


def _scene_of(thing: Any, indices: ArrayLike | None) -> Queryable:
    if indices is None and _is_pair_of_arrays(thing):
        thing, indices = thing
    if isinstance(thing, Queryable):
        return thing
    if _holds_numbers(thing) and not np.isscalar(thing):
        return as_scene(_from_arrays(thing, indices))
    return as_scene(thing)


def takes_indices(thing: object) -> bool:
    return _holds_numbers(thing) and not _is_pair_of_arrays(thing)


def frozen_from(profile: PickProfile, scene: Queryable | None) -> FrozenPick:
    """The profile must hold in `scene`. With None, that is the scene that it was taken in."""
    if _checks.instance("profile", profile, PickProfile)._call is None:
        raise ValueError("this profile does not know its camera and pixels; take it again with scene.profile")
    own: Any = profile._scene if scene is None else scene
    if own is None:
        raise ValueError("a profile that was pickled has no scene; pass view(profile, scene=scene)")
    if not frozen_pick.holds_in(profile, own):
        raise ValueError("the scene has changed since this profile was taken, or is another; take it again")
    return FrozenPick(own, profile)


def _compared_scene(comparison: Comparison, scene: Queryable | None) -> Queryable:
    if scene is None:
        if comparison._scene_copy is None:
            raise ValueError("a comparison that was pickled has no scene; pass view(comparison, scene=scene)")
        scene = comparison._scene_copy.scene()
    if not errors.holds_in(comparison, scene):
        raise ValueError(
            "this comparison was made in another scene, or before a mesh was deformed; compare again"
        )
    return scene


def _size_for(camera: Camera | None, may_grow: bool) -> Size:
    """A comparison's image is often tiny, so it may grow by a whole factor."""
    if camera is None:
        return _USUAL_SIZE
    scale = min(1, *np.divide(_LARGEST_SIZE, camera.size))
    if may_grow and scale == 1:
        scale = max(min(np.floor_divide(_USUAL_SIZE, camera.size)), 1)
    return image_size(np.maximum(np.round(np.multiply(camera.size, scale)), 1))


def _first_view(
    scene: Queryable, thing: object, frozen: FrozenPick | None, size: Size, up: Doubles | None
) -> tuple[Camera, Doubles | None]:
    """A camera, and the direction that stays upright."""
    if frozen:
        picking: Camera = frozen.call["camera"]
        up = Rig.of(scene, Camera(picking.view, picking._gl_projection, picking.size), up).up
        return frozen.side_view(up, size), up
    if isinstance(thing, Section) and up is None:
        return Camera.fit(scene, np.cross(thing.axes[1], thing.axes[0]), thing.axes[1], size=size), up
    if up is None:
        return Camera.fit(scene, size=size), up
    along_z = np.argmax(abs(up)) == 2  # the front view of a z-up model is along +y
    return Camera.fit(scene, (0, 1, 0) if along_z else (0, 0, -1), up, size=size), up


def subject_of(
    thing: object,
    indices: ArrayLike | None,
    scene: object,
    camera: Camera | None,
    size: ArrayLike | None,
    up: ArrayLike | None,
) -> Subject:
    if camera is not None:
        _checks.instance("camera", camera, Camera)._require_pinhole("the viewer")
    upright = None if up is None else _checks.finite("up", up, (3,)).copy()
    given: Any = scene
    frozen, comparison, may_grow = None, None, False
    if isinstance(thing, PickProfile):
        frozen = frozen_from(thing, None if scene is None else checked_scene(given))
        shown = frozen.scene
    elif isinstance(thing, Comparison):
        shown = _compared_scene(thing, None if scene is None else checked_scene(given))
        comparison, may_grow, camera = thing, camera is None, camera or thing.camera
    elif (thing is None) == (scene is None):
        raise TypeError("thing must be given, and only once: scene is another name for it")
    else:
        thing = scene if thing is None else thing
        shown = _scene_of(thing, indices)
    css_size = _size_for(camera, may_grow) if size is None else image_size(size)
    if camera is None:
        camera, upright = _first_view(shown, thing, frozen, css_size, upright)
    return Subject(shown, camera, css_size, upright, frozen, comparison)
