"""Lenses for the tests, and their formulas written out in numpy, as OpenCV's documentation gives them."""

import numpy as np

import raypick as rp
from raypick import scenes

BARREL = (-0.3, 0.1, 0.001, 0, 0)
RATIONAL = (0.56, -0.08, 1e-3, -2e-3, -0.004, 0.9, 0.03, -0.002)
# By name: the focal length as a share of the image's width, the model, and its coefficients.
LENSES = {
    "four": (0.8, "opencv", (0.2, 0.05, -0.004, 0.003)),
    "radial": (0.8, "opencv", (-0.1, 0.02, 0, 0, 0.003)),
    "barrel": (500 / 640, "opencv", BARREL),
    "rational": (0.85, "opencv", RATIONAL),
    "prism": (0.9, "opencv", (*RATIONAL, 2e-3, -1e-3, -3e-3, 5e-4)),
    "tilted": (0.95, "opencv", (*RATIONAL, 2e-3, -1e-3, -3e-3, 5e-4, 0.06, -0.09)),
    "folding": (500 / 640, "opencv", (-0.3, 0, 0.002, -0.001)),
    "fisheye": (0.45, "fisheye", (-0.03, 0.01, -0.002, 3e-4)),
    "wide fisheye": (0.16, "fisheye", (-0.01, 0.001, 0, 0)),
    "panorama": (None, "panorama", None),
}
POSE = scenes.placements([(0.3, -0.2, 0.4)], seed=5)[0]


def intrinsics(name, size):
    (width, height), focal = size, LENSES[name][0] * size[0]
    return np.array([[focal, 0, 0.49 * width], [0, 1.03 * focal, 0.52 * height], [0, 0, 1]])


def camera_with(name, extrinsic=POSE, size=(96, 72), **planes):
    _, lens, distortion = LENSES[name]
    if lens == "panorama":
        return rp.Camera.panorama(extrinsic, size, **planes)
    K = intrinsics(name, size)
    return rp.Camera.from_intrinsics(K, extrinsic, size, distortion=distortion, lens=lens, **planes)


def distorted(coefficients, x, y):
    k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau_x, tau_y = np.pad(coefficients, (0, 14))[:14]
    r2 = x * x + y * y
    radial = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
    across = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + s1 * r2 + s2 * r2**2
    down = y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + s3 * r2 + s4 * r2**2
    cx, sx, cy, sy = np.cos(tau_x), np.sin(tau_x), np.cos(tau_y), np.sin(tau_y)
    turn = np.array([[cy, 0, -sy], [0, 1, 0], [sy, 0, cy]]) @ [[1, 0, 0], [0, cx, sx], [0, -sx, cx]]
    onto = np.array([[turn[2, 2], 0, -turn[0, 2]], [0, turn[2, 2], -turn[1, 2]], [0, 0, 1]])
    tilted = np.stack([across, down, np.ones_like(x)], axis=-1) @ (onto @ turn).T
    return tilted / tilted[..., 2:]


def pixels_by_formula(name, points, extrinsic=POSE, size=(96, 72)):
    """It goes on past where a lens folds back."""
    _, lens, coefficients = LENSES[name]
    x, y, z = np.moveaxis(points @ extrinsic[:3, :3].T + extrinsic[:3, 3], -1, 0)
    if lens == "panorama":
        turns = np.stack([np.arctan2(x, z) / 2, np.arctan2(y, np.hypot(x, z))], axis=-1) / np.pi
        return (turns + 0.5) * size - 0.5
    if lens == "opencv":
        return distorted(coefficients, x / z, y / z) @ intrinsics(name, size)[:2].T
    angle = np.arctan2(np.hypot(x, y), z)
    scale = angle * np.polyval([*coefficients[::-1], 1], angle**2) / np.hypot(x, y)
    return np.stack([x * scale, y * scale, np.ones_like(x)], axis=-1) @ intrinsics(name, size)[:2].T


def is_in_image(camera, xy):
    return ((xy >= -0.5) & (xy < np.subtract(camera.size, 0.5))).all(axis=-1)
