"""View and projection matrices, from the numbers that people give for a camera."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks, _core
from raypick._checks import Doubles

_PARALLEL = 1e-12  # the sine of the least angle between up and the view direction
_CLIP_DEPTHS = ((-1, 1), (0, 1), (1, 0), (1, -1))
_BOX_SIDES = np.indices((2, 2, 2)).reshape(3, -1).T


def image_size(size: ArrayLike) -> tuple[int, int]:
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


def unit(vector: Doubles, complaint: str) -> Doubles:
    largest = np.abs(vector).max()
    if largest == 0:
        raise ValueError(complaint)
    scaled: Doubles = vector / largest
    return scaled / math.hypot(*scaled)


def corners_of_box(box: Doubles) -> Doubles:
    """(..., 8, 3) from (..., 2, 3). The three bits of a corner's number choose its sides in x, y and z."""
    return box[..., _BOX_SIDES, [0, 1, 2]]


def usual_up(ahead: Doubles) -> Doubles:
    """+y. For a unit view direction along y, the way along z that puts +x on the right."""
    along_y = math.hypot(ahead[0], ahead[2]) < _PARALLEL
    return np.array([0, 0, np.sign(ahead[1])] if along_y else [0, 1, 0], np.float64)


def axes(ahead: Doubles, up: ArrayLike) -> Doubles:
    """The rows right, up and back, for a unit view direction."""
    right = np.cross(ahead, unit(_checks.finite("up", up, (3,)), "up must not be zero"))
    if math.hypot(*right) < _PARALLEL:
        raise ValueError(
            "up is parallel to the view direction; give another up, such as (0, 0, 1) or (0, 1, 0)"
        )
    right = unit(right - ahead * (right @ ahead), "")
    return np.array([right, np.cross(right, ahead), -ahead])


def look_at(eye: ArrayLike, target: ArrayLike, up: ArrayLike | None) -> tuple[Doubles, float]:
    """The view matrix, and the distance to the target."""
    start = _checks.finite("eye", eye, (3,))
    offset = _checks.finite("target", target, (3,)) - start
    view = np.eye(4)
    ahead = unit(offset, "eye and target are the same point; move one")
    view[:3, :3] = axes(ahead, usual_up(ahead) if up is None else up)
    view[:3, 3] = -view[:3, :3] @ start
    return view, math.hypot(*offset)


def planes(near: float | None, far: float | None, usual_near: float, usual_far: float) -> tuple[float, float]:
    near = usual_near if near is None else _checks.real("near", near)
    far = usual_far if far is None else _checks.real("far", far)
    if not -math.inf < near < far:
        raise ValueError(f"near must be finite and less than far, but they are {near:g} and {far:g}")
    return near, far


def perspective_rows(x_row: list[float], y_row: list[float], near: float, far: float) -> Doubles:
    if near <= 0:
        raise ValueError(f"near must be above 0 for a perspective camera, not {near:g}")
    gap = 2 * near / (far - near)  # 0 for an infinite far plane
    return np.array([x_row, y_row, [0, 0, -1 - gap, -near * (2 + gap)], [0, 0, -1, 0]], np.float64)


def slope(fov_y: float) -> float:
    angle = _checks.real("fov_y", fov_y)
    if not 1e-100 < angle < 180:
        raise ValueError(f"fov_y must be above 0 and below 180 degrees, not {angle:g}")
    half = math.radians(angle) / 2
    return math.sin(half) / math.sin(math.pi / 2 - half)  # unlike tan, exactly 1 at 90 degrees


def clip_depth(depths: ArrayLike) -> tuple[int, int]:
    near, far = _checks.finite("clip_depth", depths, (2,)).tolist()
    if (near, far) not in _CLIP_DEPTHS:
        raise ValueError(
            f"clip_depth must be one of {', '.join(map(str, _CLIP_DEPTHS))}, not ({near:g}, {far:g})"
        )
    return int(near), int(far)


def rotation(axis: Doubles, angle: float) -> Doubles:
    """Rodrigues' rotation about a unit axis."""
    cross = np.cross(np.eye(3), axis)
    return np.asarray(np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross)
