"""A method's errors as an image, and that image as another camera sees it on the model."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from raypick._camera import Camera
from raypick._camera.matrices import corners_of_box
from raypick._checks import Doubles
from raypick._compare.measurements import Measurements
from raypick._subset import Queryable
from raypick._viewer.legends import Colour
from raypick._viewer.picture import Shot

Measure = Literal["barycentric", "position", "pixel"]
MEASURES: tuple[Measure, ...] = "barycentric", "position", "pixel"
Rows = NDArray[np.int32]

IDS_DIFFER: Colour = 255, 0, 0
TIE: Colour = 255, 150, 220

_LEVELS = 256  # the rows of a colour map. These follow them:
_DIFFERS, _TIES, _UNKNOWN = range(_LEVELS, _LEVELS + 3)
_MOST_CELLS = 1 << 22
_WIDEST_DOT = 3  # the radius, in pixels, that a lone measured pixel is drawn with
_GREY = 0.75 * 255  # of an uncoloured surface in full light


def errors_of(comparison: Measurements, measure: Measure) -> dict[str, Doubles]:
    errors: dict[str, Doubles] = getattr(comparison, f"{measure}_error")
    return errors


@dataclass(frozen=True, eq=False)
class Coverage:
    """Which of a comparison's pixels stands for each place in its image."""

    scene: Queryable
    camera: Camera
    rows: Rows  # (H, W) flat indices of the pixels, or -1. A vast image has fewer cells than pixels
    is_whole: bool  # whether every pixel of the camera was measured

    @classmethod
    def of(cls, scene: Queryable, comparison: Measurements) -> Coverage:
        camera, xy = comparison.camera, comparison.xy.reshape(-1, 2)
        width, height = camera.size
        if comparison.xy.shape == (height, width, 2) and np.array_equal(comparison.xy, camera._pixel_grid()):
            return cls(scene, camera, np.arange(len(xy), dtype=np.int32).reshape(height, width), True)
        shrink = min(math.sqrt(_MOST_CELLS / (width * height)), 1)
        size = np.ceil(np.multiply(camera.size, shrink)).astype(int)
        cells = np.floor(np.clip((xy + 0.5) * size / camera.size, -9, size + 9)).astype(int)
        radius = min(int(math.sqrt(size.prod() / max(len(xy), 1)) / 2 + 0.01), _WIDEST_DOT)
        rows = np.full(size[::-1], -1, np.int32)
        offsets = itertools.product(range(-radius, radius + 1), repeat=2)
        for offset in sorted(offsets, key=lambda each: -math.hypot(*each)):  # so that the nearest pixel wins
            moved = cells + offset
            inside = np.flatnonzero(((moved >= 0) & (moved < size)).all(axis=1))
            rows[moved[inside, 1], moved[inside, 0]] = inside
        return cls(scene, camera, rows, False)

    def _depth_without_parallax(self, camera: Camera) -> float | None:
        """If the rays of another camera are rays of this one, a depth at which to carry its pixels over."""
        corners = corners_of_box(self.scene.bounds)
        far = float(camera.z(corners).max())
        if not far > 0:
            return None
        pixels = np.array([(0, 0), (camera.size[0], 0), (0, camera.size[1])])
        nearer, further = (self.camera.project(camera.unproject(pixels, z=z))[0] for z in (far / 2, far))
        is_ahead = (self.camera.z(camera.unproject(pixels, z=far)) > 0).all()
        return far if is_ahead and np.allclose(nearer, further, rtol=0, atol=0.01) else None

    def rows_at(self, shown: Queryable, camera: Camera, pixel: Doubles | None = None) -> Rows:
        """The measured pixel that saw what a pixel of another view sees, or -1. None is every pixel."""
        if shown is self.scene and camera is self.camera and self.is_whole and pixel is None:
            return self.rows
        depth = self._depth_without_parallax(camera) if shown is self.scene else None
        if depth is not None:
            points = camera.unproject(camera._pixel_grid() if pixel is None else pixel, z=depth)
        else:
            hits = (
                shown.hit_map(camera, fields="position")
                if pixel is None
                else shown.pick(camera, pixel, method="auto")
            )
            points = np.array(hits["position"])
            points[~self.scene.sees(self.camera, points, invalid="skip")] = np.nan
        size = np.array(self.rows.shape[::-1])
        cells = np.floor((self.camera.project(points)[0] + 0.5) * (size / self.camera.size))
        x, y = cells[..., 0], cells[..., 1]
        inside = (x >= 0) & (x < size[0]) & (y >= 0) & (y < size[1])
        return np.where(inside, self.rows.take(np.where(inside, y * size[0] + x, 0).astype(np.intp)), -1)


@dataclass(frozen=True, eq=False)
class ErrorImage:
    method: str
    measure: Measure
    coverage: Coverage
    levels: NDArray[np.uint16]  # for each measured pixel. The last, which row -1 finds, is _UNKNOWN
    table: Doubles
    has_errors: bool

    @classmethod
    def of(
        cls,
        comparison: Measurements,
        coverage: Coverage,
        method: str,
        measure: Measure,
        limits: tuple[float, float],
        table: Doubles,
    ) -> ErrorImage:
        errors = errors_of(comparison, measure)[method].reshape(-1)
        known = ~np.isnan(errors)
        low, high = np.log10(limits)
        places = (np.log10(np.clip(errors[known], min(limits), max(limits))) - low) / (high - low)
        levels = np.full(len(errors) + 1, _UNKNOWN, np.uint16)
        levels[:-1][known] = np.minimum(places * _LEVELS, _LEVELS - 1)
        levels[:-1][comparison.disagreement[method].reshape(-1)] = _DIFFERS
        levels[:-1][comparison.tie[method].reshape(-1)] = _TIES
        return cls(method, measure, coverage, levels, table, bool(known.any()))

    def paint(self, image: Image.Image, shot: Shot, antialias: bool) -> Image.Image:
        """Colours a grey picture. It keeps a little of the shading, and leaves a selection's tint alone."""
        levels = self.levels[self.coverage.rows_at(shot.scene, shot.camera)]
        pixels = np.array(image)
        is_grey = pixels[..., 0] - 8.0 < pixels[..., 2]
        known = (levels != _UNKNOWN) & is_grey
        colours = np.vstack([255 * self.table, IDS_DIFFER, TIE]).astype(np.float32)
        light = 0.55 + 0.45 * np.minimum(pixels[..., 2][known] / np.float32(_GREY), 1)
        pixels[known] = colours[levels[known]] * light[:, None] + 0.5
        return Image.fromarray(pixels)
