"""Generated meshes, as (vertices, indices), and scenes: for demos, tests, notebooks and benchmarks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick._checks import Doubles
from raypick._mesh import Mesh
from raypick._scene import Scene

__all__ = ["crowd", "cube", "lattice", "placements", "square", "torus"]

Arrays = tuple[Doubles, NDArray[np.int32]]


def square() -> Arrays:
    """Returns the vertices and indices of [-1, 1]^2 at z = 0, facing +z, split along x = y."""
    return np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]), np.array(
        [[0, 1, 2], [0, 2, 3]], np.int32
    )


def cube() -> Arrays:
    """Returns the vertices and indices of [-1, 1]^3, as 12 outward triangles."""
    quads = np.array(
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]], np.int32
    )
    return np.indices((2, 2, 2)).reshape(3, -1).T * 2.0 - 1, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def torus(triangles: int = 800, *, major: float = 1.0, minor: float = 0.4) -> Arrays:
    """Returns the vertices and indices of a closed torus around the z axis.

    Args:
        triangles: how many, as nearly as a grid of quads allows.
        major: the radius of the ring.
        minor: the radius of the tube.
    """
    quads = max(triangles // 2, 9)
    ideal = max(round((quads * minor / major) ** 0.5), 3)
    exact = [n for n in range(max(ideal // 2, 3), 2 * ideal + 1) if quads % n == 0 and quads // n >= 3]
    around = min(exact, key=lambda n: abs(n - ideal), default=ideal)
    along = max(round(quads / around), 3)
    i, j = np.indices((along, around)).reshape(2, -1)
    a, b = 2 * np.pi * i / along, 2 * np.pi * j / around
    ring = major + minor * np.cos(b)
    vertices = np.stack([ring * np.cos(a), ring * np.sin(a), minor * np.sin(b)], axis=1)
    p, q, r, s = (
        (i + di) % along * around + (j + dj) % around for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return vertices, np.stack([p, q, r, p, r, s], axis=1).reshape(-1, 3).astype(np.int32)


def placements(shifts: ArrayLike, *, scale: float = 1.0, seed: int | None = None) -> Doubles:
    """Returns (N, 4, 4) transforms.

    Args:
        shifts: (N, 3) translations.
        scale: the same along every axis.
        seed: of a random rotation for each. None turns nothing.
    """
    places = np.asarray(shifts, np.float64).reshape(-1, 3)
    transforms = np.tile(np.diag([scale, scale, scale, 1.0]), (len(places), 1, 1))
    transforms[:, :3, 3] = places
    if seed is not None:
        turns, upper = np.linalg.qr(np.random.default_rng(seed).normal(size=(len(places), 3, 3)))
        turns *= np.sign(np.einsum("nii->ni", upper))[:, None, :]
        transforms[:, :3, :3] = scale * turns * np.sign(np.linalg.det(turns))[:, None, None]
    return transforms


def lattice(count: int, spacing: float = 3.0) -> Doubles:
    """Returns (count, 3) places on a cubic grid around the origin.

    Args:
        count: how many.
        spacing: the distance between neighbours.
    """
    side = int(np.ceil(count ** (1 / 3) - 1e-9))
    return np.asarray((np.indices((side,) * 3).reshape(3, -1).T[:count] - (side - 1) / 2) * spacing)


def crowd(mesh: Mesh, count: int, *, seed: int = 0) -> Scene:
    """Returns a scene of randomly turned instances, on a grid on which they do not touch.

    Args:
        mesh: what is placed.
        count: how many times.
        seed: of the rotations.
    """
    radius = float(np.linalg.norm(mesh.vertices, axis=1).max())
    scene = Scene()
    scene.add_instances(mesh, placements(lattice(count, 2.1 * radius), seed=seed))
    return scene
