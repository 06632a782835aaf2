"""Looks at a scene that was loaded."""

from typing import Any

import numpy as np

import raypick as rp


def down(scene: rp.Scene, xy: Any) -> Any:
    """Hits of rays that fall along -z through these (x, y)."""
    return scene.cast(np.insert(np.asarray(xy, float), 2, 10, axis=-1), (0, 0, -1), method="reference")


def corners_of(scene: rp.Scene, object_id: int = 0) -> Any:
    mesh = scene.mesh(object_id)
    return mesh.vertices[mesh.indices]


def names(scene: rp.Scene) -> list[str | None]:
    return [scene.name(i) for i in scene.objects]


def world_corners(scene: rp.Scene) -> Any:
    corners = []
    for object_id in scene.objects:
        mesh, matrix = scene.mesh(object_id), scene.transform(object_id)
        corners.append((mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3])[mesh.indices])
    return np.concatenate(corners)
