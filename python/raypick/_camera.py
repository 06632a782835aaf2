"""Cameras, and the way from pixels to rays and back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks, _core, _saving
from raypick._checks import Doubles
from raypick._objects import SceneBase


def _size(size: ArrayLike) -> tuple[int, int]:
    width, height = _checks.finite("size", size, (2,)).tolist()
    if (
        width % 1
        or height % 1
        or not 1 <= min(width, height) <= max(width, height) <= _core.RP_MAX_IMAGE_SIDE
    ):
        raise ValueError(
            f"size must be (width, height) in whole pixels, from 1 to {_core.RP_MAX_IMAGE_SIDE}, "
            f"not ({width:g}, {height:g})"
        )
    return int(width), int(height)


def _unit(vector: Doubles, complaint: str) -> Doubles:
    largest = np.abs(vector).max()
    if largest == 0:
        raise ValueError(complaint)
    scaled: Doubles = vector / largest
    return scaled / math.hypot(*scaled)


def _axes(ahead: Doubles, up: ArrayLike) -> Doubles:
    """The rows right, up and back, for a unit view direction."""
    right = np.cross(ahead, _unit(_checks.finite("up", up, (3,)), "up must not be zero"))
    if math.hypot(*right) < 1e-12:
        raise ValueError(
            "up is parallel to the view direction; give another up, such as (0, 0, 1) or (0, 1, 0)"
        )
    right = _unit(right - ahead * (right @ ahead), "")
    return np.array([right, np.cross(right, ahead), -ahead])


def _look_at(eye: ArrayLike, target: ArrayLike, up: ArrayLike) -> tuple[Doubles, float]:
    """The view matrix, and the distance to the target."""
    start = _checks.finite("eye", eye, (3,))
    offset = _checks.finite("target", target, (3,)) - start
    view = np.eye(4)
    view[:3, :3] = _axes(_unit(offset, "eye and target are the same point; move one"), up)
    view[:3, 3] = -view[:3, :3] @ start
    return view, math.hypot(*offset)


def _planes(
    near: float | None, far: float | None, usual_near: float, usual_far: float
) -> tuple[float, float]:
    near = usual_near if near is None else _checks.real("near", near)
    far = usual_far if far is None else _checks.real("far", far)
    if not -math.inf < near < far:
        raise ValueError(f"near must be finite and less than far, but they are {near:g} and {far:g}")
    return near, far


def _perspective_rows(x_row: list[float], y_row: list[float], near: float, far: float) -> Doubles:
    if near <= 0:
        raise ValueError(f"near must be above 0 for a perspective camera, not {near:g}")
    gap = 2 * near / (far - near)  # 0 for an infinite far plane
    return np.array([x_row, y_row, [0, 0, -1 - gap, -near * (2 + gap)], [0, 0, -1, 0]], np.float64)


def _slope(fov_y: float) -> float:
    angle = _checks.real("fov_y", fov_y)
    if not 1e-100 < angle < 180:
        raise ValueError(f"fov_y must be above 0 and below 180 degrees, not {angle:g}")
    half = math.radians(angle) / 2
    return math.sin(half) / math.sin(math.pi / 2 - half)  # unlike tan, exactly 1 at 90 degrees


class Camera:
    """A view and a projection in OpenGL's conventions, and an image `size` of (width, height). Immutable."""

    def __init__(self, view: ArrayLike, projection: ArrayLike, size: ArrayLike) -> None:
        self._size = _size(size)
        matrices = _checks.finite("view", view, (4, 4)), _checks.finite("projection", projection, (4, 4))
        self._numbers: Doubles = _checks.frozen(np.concatenate([*matrices, self._size], axis=None))
        self._perspective, self._eye, self._near, self._far = _core.camera_describe(self._numbers)

    @classmethod
    def perspective(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        *,
        fov_y: float = 45.0,
        size: ArrayLike = (1024, 768),
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """`fov_y` is in degrees. `near` and `far` default to 1e-4 and 1e4 times the target's distance."""
        view, distance = _look_at(eye, target, up)
        (width, height), zoom = _size(size), 1 / _slope(fov_y)
        planes = _planes(near, far, 1e-4 * distance, 1e4 * distance)
        return cls(view, _perspective_rows([zoom * height / width, 0, 0, 0], [0, zoom, 0, 0], *planes), size)

    @classmethod
    def orthographic(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        *,
        height: float,
        size: ArrayLike = (1024, 768),
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """`height` is what the image spans, in world units. `near` may be negative."""
        view, distance = _look_at(eye, target, up)
        columns, rows = _size(size)
        span = _checks.real("height", height)
        near, far = _planes(near, far, 1e-4 * distance, 1e4 * distance)
        if not 0 < span < math.inf:
            raise ValueError(f"height must be finite and above 0, not {span:g}")
        if max(-near, far) > 1e10 * max(distance, min(abs(near), abs(far))):
            raise ValueError(
                f"near {near:g} and far {far:g} differ so much that an orthographic matrix would lose one; "
                "keep both within 1e10 times the distance to the target"
            )
        projection = np.diag([2 * rows / (span * columns), 2 / span, -2 / (far - near), 1])
        projection[2, 3] = -(far + near) / (far - near)
        return cls(view, projection, size)

    @classmethod
    def from_intrinsics(
        cls,
        K: ArrayLike,
        extrinsic: ArrayLike,
        size: ArrayLike,
        *,
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """As in OpenCV: `K` is 3x3; `extrinsic`, 4x4 or 3x4, takes the world to +z ahead and +y down."""
        matrix = _checks.finite("K", K, (3, 3))
        if matrix[2, 0] or matrix[2, 1] or not matrix[2, 2]:
            raise ValueError("K must end in the row (0, 0, 1). If cx and cy are there, it is transposed")
        (fx, skew, cx), (shear, fy, cy), _ = (matrix / matrix[2, 2]).tolist()
        if fx * fy == skew * shear:
            raise ValueError("K is singular: its focal lengths must not be zero")
        pose = _checks.numeric("extrinsic", extrinsic)
        pose = _checks.finite(
            "extrinsic", np.vstack([pose, [0, 0, 0, 1]]) if pose.shape == (3, 4) else pose, (4, 4)
        )
        width, height = _size(size)
        x_row = [2 * fx / width, -2 * skew / width, (width - 1 - 2 * cx) / width, 0]
        y_row = [-2 * shear / height, 2 * fy / height, (2 * cy + 1 - height) / height, 0]
        projection = _perspective_rows(x_row, y_row, *_planes(near, far, 1e-3, 1e5))
        try:
            return cls(np.diag([1, -1, -1, 1]) @ pose, projection, size)
        except ValueError as error:
            raise ValueError(str(error).replace("view", "extrinsic", 1)) from None

    @classmethod
    def fit(
        cls,
        scene: SceneBase,
        direction: ArrayLike = (0, 0, -1),
        up: ArrayLike = (0, 1, 0),
        *,
        fov_y: float = 45.0,
        size: ArrayLike = (1024, 768),
    ) -> Camera:
        """A perspective camera that looks along `direction` at the scene's middle, and sees all of it."""
        low, high = _checks.instance("scene", scene, SceneBase, "Scene").bounds
        ahead = _unit(_checks.finite("direction", direction, (3,)), "direction must not be zero")
        (width, height), slope = _size(size), _slope(fov_y)
        half = (high - low) / 2 if (high > low).any() else np.ones(3)
        signs = np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1
        x, y, back = _axes(ahead, up) @ (signs * half).T
        room = 1.1 * np.maximum(abs(x) * height / width, abs(y)) / slope
        distance = float((back + np.maximum(room, 0.1 * math.hypot(*half))).max())
        centre = (low + high) / 2
        return cls.perspective(centre - distance * ahead, centre, up, fov_y=fov_y, size=size)

    @property
    def view(self) -> Doubles:
        """(4, 4), read-only."""
        return self._numbers[:16].reshape(4, 4)

    @property
    def projection(self) -> Doubles:
        """(4, 4), read-only."""
        return self._numbers[16:32].reshape(4, 4)

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        return self._size

    @property
    def eye(self) -> Doubles:
        """Where the ray through the middle of the image starts."""
        return np.array([value + 0.0 for value in self._eye])  # no -0.0

    @property
    def is_perspective(self) -> bool:
        """False for an orthographic camera."""
        return self._perspective

    @property
    def near(self) -> float:
        """The near plane's distance along the view axis."""
        return self._near

    @property
    def far(self) -> float:
        """The far plane's distance along the view axis; it may be infinite."""
        return self._far

    def _image_shape(self) -> tuple[int, int]:
        """(height, width), if one call can take every pixel."""
        _checks.at_most("the camera's image", math.prod(self._size), _core.RP_MAX_RAYS, "pixels")
        return self._size[::-1]

    def rays(self, xy: ArrayLike | None = None) -> tuple[Doubles, Doubles]:
        """Origins and unit directions for (..., 2) pixels, or (H, W, 3) for every pixel."""
        pixels = None if xy is None else pixel_array(xy)
        shape = self._image_shape() if pixels is None else pixels.shape[:-1]
        origins, directions = _core.camera_rays(self._numbers, pixels)
        return origins.reshape(*shape, 3), directions.reshape(*shape, 3)

    def project(self, points: ArrayLike) -> tuple[Doubles, Doubles]:
        """The pixels and window depths of (..., 3) points. A depth outside 0 to 1 is out of view.

        The NaN position of a miss gives NaN.
        """
        array = _checks.packed(_checks.shaped("points", points, (..., 3)))
        xy, depth = _core.camera_project(self._numbers, array)
        return xy.reshape(*array.shape[:-1], 2), depth.reshape(array.shape[:-1])[()]

    def unproject(self, xy: ArrayLike, depth: ArrayLike) -> Doubles:
        """The world points at (..., 2) pixels and window depths, which broadcast."""
        pixels, depths = pixel_array(xy), _checks.numeric("depth", depth)
        try:
            shape = np.broadcast_shapes(pixels.shape[:-1], depths.shape)
        except ValueError:
            raise ValueError(
                f"xy {pixels.shape} and depth {depths.shape} do not broadcast together"
            ) from None
        pixels, depths = np.broadcast_to(pixels, (*shape, 2)), np.broadcast_to(depths, shape)
        return _core.camera_unproject(self._numbers, _checks.packed(pixels), _checks.packed(depths)).reshape(
            *shape, 3
        )

    def __repr__(self) -> str:
        kind = "perspective" if self._perspective else "orthographic"
        middle = self.rays([(self._size[0] - 1) / 2, (self._size[1] - 1) / 2])[1].round(3) + 0.0
        eye, along = (", ".join(f"{value:.7g}" for value in vector) for vector in (self.eye, middle))
        return (
            f"<raypick.Camera: {kind}, {self._size[0]}x{self._size[1]}, at ({eye}) along ({along}), "
            f"near {self._near:.4g}, far {self._far:.4g}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return _saving.stamped(view=self.view, projection=self.projection, size=self._size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Camera.__init__(self, **_saving.opened(state))


def pixel_array(xy: ArrayLike, name: str = "xy") -> Doubles:
    """Always a copy: the core reads pixels more than once, while other threads run."""
    array = _checks.shaped(name, xy, (..., 2))
    _checks.at_most(name, array.size // 2, _core.RP_MAX_RAYS, "pixels")
    return np.array(array, np.float64, order="C")
