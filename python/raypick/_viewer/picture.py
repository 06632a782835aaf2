"""The picture of the scene: a draft at once, and better ones from a job when the camera rests."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Protocol

import numpy as np
from PIL import Image

from raypick._camera import Camera
from raypick._queries.colors import Colors
from raypick._queries.pictures import Marks, draw
from raypick._scene import Scene
from raypick._subset import Queryable
from raypick._viewer.jobs import Job
from raypick._viewer.selection import Selection
from raypick._viewer.shown import ShownHit

DRAFT_SECONDS = 0.05  # a draft has as many pixels as can be drawn in this time
_FEWEST_PIXELS = 12_000
_FIRST_PIXELS = 5.0 * _FEWEST_PIXELS
_PASSES = 8  # what antialiasing costs
_GHOST = 1.0, 0.62, 0.3
_GHOST_OPACITY = 0.7


class Quality(IntEnum):
    NONE = 0
    DRAFT = 1
    FULL_SIZE = 2
    ANTIALIASED = 3


class Overlay(Protocol):
    """What is drawn over a grey picture of the scene. It may be asked on any thread."""

    def paint(self, image: Image.Image, shot: Shot, antialias: bool) -> Image.Image: ...


@dataclass(frozen=True)
class Shot:
    """All that a picture depends on. All but the last two are compared by identity."""

    scene: Queryable
    camera: Camera
    colors: Colors
    tinted: Selection | None
    drilled: ShownHit | None  # its object shows through what hides it
    overlay: Overlay | None
    sizes: tuple[float, float]  # of points and lines, in pixels
    wireframe: bool


def _ghost(shot: Shot, drilled: ShownHit, antialias: bool) -> Image.Image:
    """The drilled object alone, in orange, on nothing."""
    assert drilled.mesh is not None and drilled.transform is not None
    scene = Scene()
    scene._place(drilled.mesh, drilled.transform)
    alone = scene._clipped_by(shot.scene._clip_planes())
    rgba = draw(
        alone, shot.camera, Colors.grey(alone), Marks(), shot.sizes, antialias=antialias, transparent=True
    )
    grey, _, _, alpha = Image.fromarray(rgba).split()
    channels = [
        grey.point(np.minimum(np.arange(256) * each / 0.7, 255).astype(int).tolist()) for each in _GHOST
    ]
    return Image.merge(
        "RGBA", [*channels, alpha.point((np.arange(256) * _GHOST_OPACITY).astype(int).tolist())]
    )


def _paint(shot: Shot, antialias: bool) -> tuple[Image.Image, float]:
    """The picture, and how many pixels a draft of it may have."""
    start, tinted = time.perf_counter(), shot.tinted or Selection()
    marks = tinted.of_objects(shot.scene.objects).marks if len(tinted.objects) else Marks()
    options = {"antialias": antialias, "tint": True, "wireframe": shot.wireframe}
    image = Image.fromarray(draw(shot.scene, shot.camera, shot.colors, marks, shot.sizes, **options)).convert(
        "RGB"
    )
    if shot.overlay:
        image = shot.overlay.paint(image, shot, antialias)
    if shot.drilled:
        ghost = _ghost(shot, shot.drilled, antialias)
        image.paste(ghost, mask=ghost)
    samples = math.prod(image.size) * (_PASSES if antialias else 1)
    return image, max(samples * DRAFT_SECONDS / (time.perf_counter() - start), _FEWEST_PIXELS)


class Painter:
    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._shot: Shot | None = None
        self._image = Image.new("RGB", (1, 1))
        self._quality = Quality.NONE
        self._job: Job[tuple[Image.Image, float]] | None = None
        self._draft_pixels = _FIRST_PIXELS
        self.improvements = 0  # how often a better picture has taken the place of the last

    def has_finished(self, shot: Shot) -> bool:
        return shot == self._shot and self._quality == Quality.ANTIALIASED

    def pause(self) -> None:
        """Lets go of the scene. The next call of `image` carries on."""
        if self._job:
            self._job.cancel()
        self._job = None

    def collect(self) -> None:
        """Takes a better picture, if a job has finished one."""
        if self._job is None or not self._job.future.done():
            return
        job, self._job = self._job, None
        self._take(*job.future.result())
        self._quality = Quality(self._quality + 1)

    def _take(self, image: Image.Image, pixels: float) -> None:
        """An overlay can cost much more in a moving view than at rest. So with one, the speed of a picture
        at rest does not say that drafts may grow."""
        has_overlay = self._shot is not None and self._shot.overlay is not None
        self._image = image
        self.improvements += 1
        self._draft_pixels = min(pixels, self._draft_pixels) if has_overlay else pixels

    def _draft(self, shot: Shot) -> None:
        camera = shot.camera
        shrink = math.sqrt(self._draft_pixels / math.prod(camera.size))
        if shrink < 1:
            small = Camera(camera.view, camera._gl_projection, np.ceil(np.multiply(camera.size, shrink)))
            point_size, line_width = (max(size * shrink, 1.5) for size in shot.sizes)
            shot = replace(shot, camera=small, sizes=(point_size, line_width))
        image, pixels = _paint(shot, False)
        self._image = image.resize(camera.size, Image.Resampling.BILINEAR)
        self._quality, self._draft_pixels = (
            Quality.DRAFT if shrink < 1 else Quality.FULL_SIZE,
            min(pixels, 2 * self._draft_pixels),
        )

    def image(self, shot: Shot, *, moving: bool, hurry: bool) -> Image.Image:
        """A copy to draw on. At rest it is the best there can be, unless there is a `hurry`."""
        if shot != self._shot:
            self.pause()
            if shot.overlay and not (self._shot and self._shot.overlay):
                self._draft_pixels = min(self._draft_pixels, _FIRST_PIXELS)
            # Where the old picture has the right view, it looks better than a draft until the job is done.
            stands_in = (
                not moving
                and self._shot
                and self._shot.camera is shot.camera
                and self._quality
                and self._draft_pixels < math.prod(shot.camera.size)
            )
            self._shot, self._quality = shot, Quality.DRAFT if stands_in else Quality.NONE
        self.collect()
        if not moving and not hurry and self._quality < Quality.ANTIALIASED:
            self.pause()
            self._take(*_paint(shot, True))
            self._quality = Quality.ANTIALIASED
        if self._quality == Quality.NONE:
            self._draft(shot)
        if not moving and self._quality < Quality.ANTIALIASED and self._job is None:
            antialias = self._quality == Quality.FULL_SIZE
            self._job = Job(lambda: _paint(shot, antialias), self._wake)
        return self._image.copy()
