"""Hits as the viewer shows them: on a triangle, or on a point or a line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._hits import HIT_DTYPE, SNAP_DTYPE
from raypick._mesh import Mesh
from raypick._placeable import Placeable
from raypick._subset import Queryable


def _miss(dtype: np.dtype[np.void]) -> Records:
    record = np.zeros((), dtype)
    for name in dtype.names or ():
        if dtype[name].base.kind != "b" and name != "ray":
            record[name] = -1 if dtype[name].kind == "i" else np.inf if name in ("t", "distance") else np.nan
    record.flags.writeable = False
    return record[()]


NO_HIT, NO_SNAP = _miss(HIT_DTYPE), _miss(SNAP_DTYPE)


def pixel_size(camera: Camera, position: Doubles) -> float:
    return math.dist(*camera.unproject([(0, 0), (0, 1)], z=camera.z(position)))


def corners_of(scene: Queryable, hit: Records) -> Doubles:
    """Of its triangle, in the world."""
    mesh, transform = scene.mesh(int(hit["object"])), scene.transform(int(hit["object"]))
    return np.asarray(mesh.vertices[mesh.indices[hit["triangle"]]] @ transform[:3, :3].T + transform[:3, 3])


def anchor_of(scene: Queryable, snap: Records) -> Doubles:
    """Where a snap is now, in object space."""
    vertices = scene.mesh(int(snap["object"])).vertices
    first = vertices[snap["index"]]
    return np.asarray(first if snap["other"] < 0 else first + snap["u"] * (vertices[snap["other"]] - first))


def normal_of(scene: Queryable, hit: Records) -> Doubles:
    a, b, c = corners_of(scene, hit)
    normal = np.cross(b - a, c - a) * np.sign(np.linalg.det(scene.transform(int(hit["object"]))))
    return np.asarray(normal / (np.linalg.norm(normal) or 1))


def hit_of(scene: Queryable, camera: Camera, snap: Records) -> Records:
    """The hit record of a snap. On a point or a line it has no triangle, as the depth method's has not."""
    hit, mesh = NO_HIT.copy(), scene.mesh(int(snap["object"]))
    for name in ("hit", "object", "t", "position"):
        hit[name] = snap[name]
    if isinstance(mesh, Mesh):
        row, fraction = mesh.indices[snap["primitive"]].tolist(), float(snap["u"])
        weights = np.zeros(3)
        weights[row.index(snap["index"])] = 1 - fraction
        if snap["other"] >= 0:
            weights[row.index(snap["other"])] = fraction
        hit["triangle"], hit["u"], hit["v"] = snap["primitive"], *weights[1:]
        hit["part"] = (
            0
            if mesh.part_offsets is None
            else np.searchsorted(mesh.part_offsets, snap["primitive"], "right") - 1
        )
        hit["normal"] = normal = normal_of(scene, hit)
        hit["front"] = normal @ camera.rays(np.nan_to_num(camera.project(snap["position"])[0]))[1] < 0
    return hit


@dataclass(frozen=True, eq=False)
class ShownHit:
    """A hit, with what is needed to show it even after its object has left the scene."""

    hit: Records
    snap: Records  # a miss, unless the hit came from one
    name: str | None = None
    corners: Doubles | None = None  # None unless it is on a triangle
    mesh: Placeable | None = None
    transform: Doubles | None = None
    anchor: Doubles | None = None  # that of `snap`

    @classmethod
    def of(cls, scene: Queryable, hit: Records, snap: Records = NO_SNAP) -> ShownHit:
        if not hit["hit"]:
            return cls(hit, snap)
        id, corners = int(hit["object"]), corners_of(scene, hit) if hit["triangle"] >= 0 else None
        anchor = anchor_of(scene, snap) if snap["hit"] else None
        return cls(hit, snap, scene.name(id), corners, scene.mesh(id), scene.transform(id), anchor)

    @property
    def found(self) -> bool:
        return self.mesh is not None

    @property
    def ids(self) -> tuple[int, int]:
        return int(self.hit["object"]), int(self.hit["triangle"])

    @property
    def mark(self) -> tuple[object, ...]:
        """The same for two hits that are drawn alike."""
        return *self.ids, self.snap["hit"] and self.snap["position"].tolist()


NOTHING = ShownHit(NO_HIT, NO_SNAP)
