"""The picture of the scene, kept for as long as the camera and the scene stay the same."""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from raypick._camera import Camera
from raypick._checks import Records
from raypick._scene import Scene
from raypick._viewer.marks import SELECTED

Keys = NDArray[np.int64]

_DRAFT_PIXELS = 60_000
_BAND_PIXELS = 200_000  # a whole window of hit records would take hundreds of megabytes


def _keys(records: Records) -> Keys:
    """One number for each (object, triangle)."""
    return np.asarray((records["object"].astype(np.int64) << 32) + records["triangle"])


class Picture:
    """A `draft` is small and grey. It is made of rays, whose cost hardly grows with the scene."""

    def __init__(self, scene: Scene, camera: Camera, *, draft: bool = False) -> None:
        start = time.perf_counter()
        self._scene, self.draft = scene, draft
        self._shown: Keys | None = None
        self._tinted: tuple[Records, Image.Image] | None = None
        if draft:
            shrink = min(math.sqrt(_DRAFT_PIXELS / math.prod(camera.size)), 1)
            self.camera = Camera(
                camera.view, camera._gl_projection, np.ceil(np.multiply(camera.size, shrink))
            )
            hits = scene.hit_map(self.camera, method="cpu_bvh")
            light = abs((hits["normal"] * self.camera.rays()[1]).sum(axis=-1))
            grey = np.where(hits["hit"], 70 + 140 * light, 255).astype(np.uint8)
            self._plain, self._shown = Image.fromarray(grey).convert("RGB"), _keys(hits)
        else:
            self.camera = camera
            self._plain = Image.fromarray(scene.render(camera)).convert("RGB")
        self.seconds = time.perf_counter() - start

    def _triangles_shown(self) -> Keys:
        if self._shown is None:
            start = time.perf_counter()
            width, height = self.camera.size
            bands = np.array_split(np.arange(height), math.ceil(width * height / _BAND_PIXELS))
            pixels = (np.stack(np.meshgrid(np.arange(width), rows), axis=-1) for rows in bands)
            self._shown = np.vstack(
                [_keys(self._scene.pick(self.camera, xy, method="cpu_bvh")) for xy in pixels]
            )
            self.seconds += time.perf_counter() - start
        return self._shown

    def _tint(self, selection: Records) -> Image.Image:
        shown = self._triangles_shown()
        inside = np.isin(shown, _keys(selection))
        edge = np.zeros_like(inside)
        edge[1:] |= shown[1:] != shown[:-1]
        edge[:, 1:] |= shown[:, 1:] != shown[:, :-1]
        rgb = np.array(self._plain)
        light = rgb[inside].mean(axis=1, keepdims=True) / 200
        paint = np.where(edge[inside, None], SELECTED, (255, 170, 100))
        rgb[inside] = np.minimum(paint * (0.4 + 0.6 * light), 255)
        return Image.fromarray(rgb)

    def image(self, selection: Records | None) -> Image.Image:
        """A copy to draw on, tinted where the triangles of `selection` show."""
        if selection is None or not len(selection):
            return self._plain.copy()
        if self._tinted is None or self._tinted[0] is not selection:
            self._tinted = selection, self._tint(selection)
        return self._tinted[1].copy()
