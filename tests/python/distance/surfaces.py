"""Open and flawed surfaces, for the tests of inside and side."""

import numpy as np
from helpers import loose

import raypick as rp

LATTICE = np.stack(np.meshgrid(*[np.arange(-6, 7) / 4] * 3), axis=-1).reshape(-1, 3)
IN_CUBE = abs(LATTICE).max(axis=1) <= 1
SHEAR = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])


def shrunk(arrays, factor):
    """No two triangles share an edge."""
    corners = arrays[0][arrays[1]]
    return loose(corners + (1 - factor) * (corners.mean(axis=1, keepdims=True) - corners))


def terrain(side, height):
    x, y = np.indices((side + 1, side + 1)).reshape(2, -1)
    first = ((side + 1) * x + y)[(x < side) & (y < side)]
    vertices = np.stack([x / side, y / side, height * np.sin(9 * x / side) * np.cos(7 * y / side)], axis=1)
    return vertices, (first[:, None] + [0, side + 1, side + 2, 0, side + 2, 1]).reshape(-1, 3)


def moved(points, transform):
    return points @ transform[:3, :3].T + transform[:3, 3]


def turned_over(arrays):
    return arrays[0], np.asarray(arrays[1])[:, ::-1]


def placed(arrays, scale=1, at=0):
    return arrays[0] * scale + at, arrays[1]


def height_field(height, side=40):
    """z = height(x, y) over [-1, 1]^2, facing up."""
    vertices, indices = terrain(side, 0)
    x, y = 2 * vertices[:, :2].T - 1
    return np.stack([x, y, height(x, y)], axis=1), indices


def scene_with(*meshes, transform=None):
    scene = rp.Scene()
    for arrays in meshes:
        scene.add(rp.Mesh(*arrays), transform)
    return scene


def cut_into(arrays, count, axis=(0.2, 0.3, 1)):
    """Slices with equally many triangles, as groups in a file would make."""
    vertices, indices = arrays
    order = np.argsort(vertices[indices].mean(axis=1) @ axis)
    return [(vertices, indices[rows]) for rows in np.array_split(order, count)]
