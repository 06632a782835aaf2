"""Hits as the viewer shows them: on a triangle, or on a point or a line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from raypick import _core
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._hits import HIT_DTYPE, SNAP_DTYPE
from raypick._placeable import Placeable
from raypick._scene import Scene
from raypick._subset import Queryable


def _misses() -> tuple[Records, Records]:
    """What an empty scene answers."""
    scene = Scene()
    camera, pixels = Camera.fit(scene), [(0, 0)]
    hits, snaps = scene.pick(camera, pixels, method="auto"), scene.snap(camera, pixels)
    hits.flags.writeable = snaps.flags.writeable = False
    return hits[0], snaps[0]


NO_HIT, NO_SNAP = _misses()


def pixel_size(camera: Camera, position: Doubles) -> float:
    return math.dist(*camera.unproject([(0, 0), (0, 1)], z=camera.z(position)))


def corners_of(scene: Queryable, hit: Records) -> Doubles:
    """Of its triangle, in the world."""
    mesh, transform = scene.mesh(int(hit["object"])), scene.transform(int(hit["object"]))
    return np.asarray(mesh.vertices[mesh.indices[hit["triangle"]]] @ transform[:3, :3].T + transform[:3, 3])


def updated(scene: Queryable, hits: Records) -> Records:
    """Flat hits, with the positions and normals that their triangles have now."""
    return _core.updated_hits(scene._handle, np.array(hits, HIT_DTYPE))


def hits_of(scene: Queryable, camera: Camera | None, snaps: Records) -> Records:
    """The flat hit records of snaps, where they are now. On a point or a line a hit has no triangle."""
    numbers = None if camera is None else camera._numbers
    return _core.hits_of_snaps(scene._handle, numbers, np.array(snaps, SNAP_DTYPE, ndmin=1))


@dataclass(frozen=True, eq=False)
class ShownHit:
    """A hit, with what is needed to show it even after its object has left the scene."""

    hit: Records
    snap: Records  # a miss, unless the hit came from one
    name: str | None = None
    corners: Doubles | None = None  # None unless it is on a triangle
    mesh: Placeable | None = None
    transform: Doubles | None = None

    @classmethod
    def of(cls, scene: Queryable, hit: Records, snap: Records = NO_SNAP) -> ShownHit:
        if not hit["hit"]:
            return cls(hit, snap)
        id, corners = int(hit["object"]), corners_of(scene, hit) if hit["triangle"] >= 0 else None
        return cls(hit, snap, scene.name(id), corners, scene.mesh(id), scene.transform(id))

    @classmethod
    def of_snap(cls, scene: Queryable, camera: Camera, snap: Records) -> ShownHit:
        return cls.of(scene, hits_of(scene, camera, snap)[0], snap)

    @property
    def is_dot(self) -> bool:
        """Whether it is marked as a point: a snap, or a hit of the depth method, which has no triangle."""
        return self.found and (bool(self.snap["hit"]) or self.corners is None)

    @property
    def found(self) -> bool:
        return self.mesh is not None

    @property
    def ids(self) -> tuple[int, int]:
        return int(self.hit["object"]), int(self.hit["triangle"])

    @property
    def mark(self) -> tuple[object, ...]:
        """The same for two hits that are drawn alike."""
        return *self.ids, self.is_dot and self.hit["position"].tolist()


NOTHING = ShownHit(NO_HIT, NO_SNAP)
