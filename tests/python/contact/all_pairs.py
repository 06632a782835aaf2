"""Every pair of triangles by brute force, in numpy. It is for triangles with an area, in general position."""

import numpy as np


def world_corners(scene, id, pose=None):
    """(T, 3, 3)."""
    mesh, transform = scene.mesh(id), scene.transform(id)
    transform = transform if pose is None else pose @ transform
    return (mesh.vertices @ transform[:3, :3].T + transform[:3, 3])[mesh.indices]


def dot(a, b):
    return (a * b).sum(axis=-1)


def _edges(corners):
    return [(corners[..., i, :], corners[..., (i + 1) % 3, :]) for i in range(3)]


def _edges_pierce(a, b):
    normal = np.cross(b[..., 1, :] - b[..., 0, :], b[..., 2, :] - b[..., 0, :])
    found = False
    for p, q in _edges(a):
        above_p, above_q = dot(p - b[..., 0, :], normal), dot(q - b[..., 0, :], normal)
        with np.errstate(all="ignore"):
            point = p + (above_p / (above_p - above_q))[..., None] * (q - p)
            found = found | ((above_p * above_q < 0) & _is_over(point, b, normal))
    return found


def _is_over(point, triangle, normal):
    return np.all([dot(np.cross(q - p, point - p), normal) >= 0 for p, q in _edges(triangle)], axis=0)


def meeting(a, b):
    """(A, B) booleans."""
    return _edges_pierce(a[:, None], b[None]) | _edges_pierce(b[None], a[:, None])


def distance_to_triangle(point, triangle):
    normal = np.cross(triangle[..., 1, :] - triangle[..., 0, :], triangle[..., 2, :] - triangle[..., 0, :])
    with np.errstate(all="ignore"):
        height = abs(dot(point - triangle[..., 0, :], normal)) / np.linalg.norm(normal, axis=-1)
    least = np.where(_is_over(point, triangle, normal) & np.isfinite(height), height, np.inf)
    for p, q in _edges(triangle):
        fraction = np.clip(dot(point - p, q - p) / np.maximum(dot(q - p, q - p), 1e-300), 0, 1)
        least = np.minimum(least, np.linalg.norm(p + fraction[..., None] * (q - p) - point, axis=-1))
    return least


def distances(a, b):
    """(A, B)."""
    least = np.where(meeting(a, b), 0.0, np.inf)
    a, b = a[:, None], b[None]
    for i in range(3):
        least = np.minimum(least, distance_to_triangle(a[..., i, :], b))
        least = np.minimum(least, distance_to_triangle(b[..., i, :], a))
    for p, q in _edges(a):
        for r, s in _edges(b):
            normal = np.cross(q - p, s - r)
            with np.errstate(all="ignore"):
                along = [
                    dot(np.cross(r - p, other), normal) / dot(normal, normal) for other in (s - r, q - p)
                ]
                gap = abs(dot(r - p, normal)) / np.linalg.norm(normal, axis=-1)
            inside = np.all([(each > 0) & (each < 1) for each in along], axis=0)
            least = np.minimum(least, np.where(inside, gap, np.inf))
    return least


def assert_is_consistent(contact, a, b, pose=None, error=1e-12):
    """The positions are on the triangles that the record names, and its distance apart."""
    assert contact["hit"]
    assert not contact["nested"]
    for side, scene in enumerate((a, b)):
        corners = world_corners(scene, contact["objects"][side], pose if side else None)
        assert distance_to_triangle(contact["positions"][side], corners[contact["triangles"][side]]) <= error
    assert abs(np.linalg.norm(np.diff(contact["positions"], axis=0)) - contact["distance"]) <= error
