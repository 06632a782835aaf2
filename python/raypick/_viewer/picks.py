"""What is under the cursor, and what is selected."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._scene import Scene


def _corners(scene: Scene, hit: Records) -> Doubles:
    mesh, transform = scene.mesh(int(hit["object"])), scene.transform(int(hit["object"]))
    return np.asarray(mesh.vertices[mesh.indices[hit["triangle"]]] @ transform[:3, :3].T + transform[:3, 3])


@dataclass(frozen=True, eq=False)
class ShownHit:
    """A hit, with what is needed to show it even after its object has left the scene."""

    hit: Records
    name: str | None = None
    corners: Doubles | None = None  # in the world; None for a miss

    @classmethod
    def of(cls, scene: Scene, hit: Records) -> ShownHit:
        return cls(hit, scene.name(int(hit["object"])), _corners(scene, hit)) if hit["hit"] else cls(hit)

    @property
    def ids(self) -> tuple[int, int]:
        return int(self.hit["object"]), int(self.hit["triangle"])


class Picks:
    def __init__(self, scene: Scene, camera: Camera) -> None:
        self._scene = scene
        self._miss = ShownHit(scene.pick(camera, (-1, -1), method="cpu_bvh"))
        self._nothing = scene.select_triangles(camera, (-2, -2, -2, -2))
        self.hovered: ShownHit | None = None
        self.changes = 0
        self.clear()

    def clear(self) -> None:
        self.changes += 1
        self.picked, self.selection = self._miss, self._nothing
        self.level, self.objects_under = 0, list[int]()
        self.end_drill()

    def end_drill(self) -> None:
        self._last_click: Doubles | None = None

    def hover(self, camera: Camera, pixel: Doubles | None) -> None:
        self.hovered = None if pixel is None else ShownHit.of(self._scene, self._scene.pick(camera, pixel))

    def click(self, camera: Camera, pixel: Doubles, slack: float) -> None:
        """Selects the nearest object's triangle, or the next one's within `slack` pixels of the last."""
        hits = self._scene.drill(camera, pixel)
        objects, last = hits["object"].tolist(), self._last_click
        again = last is not None and math.dist(last, pixel) <= slack
        level = self.level + 1 if again and objects == self.objects_under else 0
        self.clear()
        if objects:
            self.level, self.objects_under, self._last_click = level % len(objects), objects, pixel
            self.picked = ShownHit.of(self._scene, hits[self.level])
            self.selection = np.array([self.picked.ids], self._nothing.dtype)
        self.hovered = self.picked

    def select(self, camera: Camera, start: Doubles, end: Doubles, through: bool) -> None:
        selection = self._scene.select_triangles(camera, np.append(start, end), through=through)
        self.clear()
        self.selection = selection

    def follow_scene(self) -> None:
        """Drops objects that are gone or hidden, and a clicked hit whose triangle has moved."""
        present = np.intersect1d(self.selection["object"], self._scene.objects)
        kept = [id for id in present.tolist() if self._scene.visible(id)]
        self.selection = self.selection[np.isin(self.selection["object"], kept)]
        before = self.picked.corners
        if before is not None and not (
            kept and np.array_equal(before, _corners(self._scene, self.picked.hit))
        ):
            self.picked = self._miss
