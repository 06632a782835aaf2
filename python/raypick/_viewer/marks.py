"""Marks drawn over a finished picture, at a cost that does not grow with the scene."""

from __future__ import annotations

import itertools

import numpy as np
from PIL import Image, ImageDraw

from raypick._camera import Camera
from raypick._checks import Doubles

Colour = tuple[int, int, int]

HOVERED: Colour = (255, 221, 0)
SELECTED: Colour = (240, 90, 10)
_BAND: Colour = (25, 118, 210)
_INK: Colour = (30, 30, 36)

# In clip space: near, far, and four sides so far out that the edges which they add do not show.
_PLANES = np.array([[0, 0, 1, 1], [0, 0, -1, 1], [1, 0, 0, 2], [-1, 0, 0, 2], [0, 1, 0, 2], [0, -1, 0, 2]])


def outline(camera: Camera, corners: Doubles) -> Doubles:
    """The (N, 2) pixels of a triangle after Sutherland-Hodgman clipping: a corner may be behind the eye."""
    points = list(np.column_stack([corners, np.ones(3)]) @ camera.view.T @ camera._gl_projection.T)
    for plane in _PLANES:
        kept = []
        for a, b in itertools.pairwise(points + points[:1]):
            from_a, from_b = plane @ a, plane @ b
            if from_a >= 0:
                kept.append(a)
            if (from_a >= 0) != (from_b >= 0):
                kept.append(a + (b - a) * (from_a / (from_a - from_b)))
        points = kept
    clip = np.array([point for point in points if point[3] > 0]).reshape(-1, 4)
    return np.asarray((clip[:, :2] / clip[:, 3:] * (1, -1) + 1) * camera.size / 2 - 0.5)


def _polygon(
    image: Image.Image, points: Doubles, colour: Colour, opacity: float, strokes: list[tuple[Colour, float]]
) -> None:
    margin = max(width for _, width in strokes) + 1
    low = np.maximum(np.floor(points.min(axis=0) - margin), 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) + margin), image.size).astype(int)
    if (high <= low).any():
        return
    # Pillow does not smooth edges, so the shape is drawn larger and shrunk.
    fine = 4 if (high - low).prod() < 100_000 else 2
    layer = Image.new("RGBA", tuple(((high - low) * fine).tolist()))
    path = [(x, y) for x, y in ((points + 0.5 - low) * fine).tolist()]
    draw = ImageDraw.Draw(layer)
    draw.polygon(path, fill=(*colour, round(255 * opacity)))
    for ink, width in strokes:
        draw.line(path + path[:2], fill=ink, width=max(round(width * fine), 1), joint="curve")
    layer = layer.reduce(fine)
    image.paste(layer, tuple(low.tolist()), layer)


def draw_triangle(image: Image.Image, camera: Camera, corners: Doubles, colour: Colour, ratio: float) -> None:
    """Shows through whatever is in front, as a drilled triangle must. `ratio` is pixels per CSS pixel."""
    points = outline(camera, corners)
    if len(points) < 3:
        return
    strokes = [(_INK, 2.75 * ratio), (colour, 1.5 * ratio)]
    _polygon(image, points, colour, 0.5, strokes)
    if np.ptp(points, axis=0).max() < 6 * ratio:  # too small to find without a ring
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        ring = points.mean(axis=0) + 9 * ratio * np.column_stack([np.cos(angles), np.sin(angles)])
        _polygon(image, ring, colour, 0, strokes)


def draw_band(image: Image.Image, start: Doubles, end: Doubles, ratio: float) -> None:
    """The rectangle that is being dragged."""
    (x0, y0), (x1, y1) = np.clip([start, end], 0, np.array(image.size) - 1).round().tolist()
    box = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
    ImageDraw.Draw(image, "RGBA").rectangle(box, (*_BAND, 40), _BAND, max(round(ratio), 1))
