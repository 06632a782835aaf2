"""Between OpenCV's K and extrinsic matrix, and OpenGL's view and projection."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._camera import matrices
from raypick._checks import Doubles

# Between OpenCV's axes (+y down, +z ahead) and OpenGL's (+y up, -z ahead), either way.
_FLIP = np.diag([1.0, -1, -1, 1])
_FLOAT32_NOISE = 2.0**-20  # 8 units in the last place, as the core allows in other matrices


def _read_k(given: ArrayLike) -> tuple[Doubles, Doubles]:
    """A 3x3 K that ends in exactly (0, 0, 1), and the 4x4 matrix that the extrinsic takes over from it."""
    array = _checks.numeric("K", given)
    if array.shape not in ((3, 3), (3, 4), (4, 4)):
        raise ValueError(f"K must have shape (3, 3), (3, 4) or (4, 4), not {array.shape}")
    matrix = _checks.finite("K", array, array.shape)
    last = matrix[2, 2]
    if not last or abs(matrix[2:, :2]).max() > _FLOAT32_NOISE * abs(last):
        raise ValueError(
            "K must have (0, 0, 1) or (0, 0, -1) as its third row. If cx and cy are there, it is transposed"
        )
    if len(matrix) == 4 and abs(matrix[3, 2]) > _FLOAT32_NOISE * abs(last):
        raise ValueError(
            "a 4x4 K must end in the row (0, 0, 0, 1); give a projection matrix to Camera itself"
        )
    intrinsics = matrix[:3, :3] / abs(last)
    intrinsics[2, :2] = 0
    if intrinsics[0, 0] * intrinsics[1, 1] == intrinsics[0, 1] * intrinsics[1, 0]:
        raise ValueError("K is singular: its focal lengths must not be zero")
    # A fourth column, such as a stereo baseline, moves the camera: [K | c] = K [I | K^-1 c].
    handed_over = np.eye(4)
    if matrix.shape[1] == 4:
        handed_over[:3, 3] = np.linalg.solve(intrinsics, matrix[:3, 3] / abs(last))
    return (intrinsics, handed_over) if last > 0 else (intrinsics @ _FLIP[:3, :3], _FLIP @ handed_over)


def to_opengl(
    K: ArrayLike, extrinsic: ArrayLike, size: tuple[int, int], near: float, far: float
) -> tuple[Doubles, Doubles]:
    """The view and the projection."""
    intrinsics, handed_over = _read_k(K)
    pose = _checks.finite("extrinsic", _checks.poses("extrinsic", extrinsic), (4, 4))
    (fx, skew, cx), (shear, fy, cy), _ = intrinsics.tolist()
    width, height = size
    x_row = [2 * fx / width, -2 * skew / width, (width - 1 - 2 * cx) / width, 0]
    y_row = [-2 * shear / height, 2 * fy / height, (2 * cy + 1 - height) / height, 0]
    # The pose's last row is left out of the product, so that its rounding is not spread, nor its faults
    # hidden.
    view = np.vstack([(_FLIP @ handed_over)[:3] @ np.vstack([pose[:3], [0, 0, 0, 1]]), pose[3]])
    return view, matrices.perspective_rows(x_row, y_row, near, far)


def unsorted(view: Doubles, projection: Doubles, size: tuple[int, int]) -> tuple[Doubles, Doubles]:
    """The projection as a 3x4 K, and the view as an extrinsic. Either may hold a part of the other."""
    width, height = size
    to_pixels = np.array([[width, 0, width - 1], [0, -height, height - 1], [0, 0, 2]]) / 2
    return to_pixels @ projection[[0, 1, 3]] @ _FLIP, np.vstack([(_FLIP @ view)[:3], [0, 0, 0, 1]])


def from_opengl(
    view: Doubles, projection: Doubles, size: tuple[int, int], eye: Doubles
) -> tuple[Doubles, Doubles]:
    """K and the extrinsic of a perspective camera."""
    intrinsics, pose = unsorted(view, projection, size)
    turn = pose[:3, :3]
    rigid = abs(turn @ turn.T - np.eye(3)).max() <= 4 * _FLOAT32_NOISE and np.linalg.det(turn) > 0
    if rigid and not intrinsics[:, 3].any() and not intrinsics[2, :2].any() and intrinsics[2, 2] > 0:
        return intrinsics[:, :3] / intrinsics[2, 2] + 0.0, pose + 0.0

    # Scale, mirroring or a part of the pose is in the wrong matrix. An RQ decomposition sorts that out.
    whole = intrinsics[:, :3] @ turn
    forward = matrices.unit(whole[2], "")
    whole /= whole[2] @ forward
    right = matrices.unit(np.cross(whole[1], forward), "")
    right *= np.sign(whole[0] @ right)
    pose[:3, :3] = right, np.cross(forward, right), forward
    pose[:3, 3] = -pose[:3, :3] @ eye
    intrinsics = np.triu(whole @ pose[:3, :3].T)
    return intrinsics / intrinsics[2, 2] + 0.0, pose + 0.0
