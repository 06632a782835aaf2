"""Marks drawn over a finished picture, at a cost that does not grow with the scene."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from raypick._camera import Camera
from raypick._checks import Doubles
from raypick._viewer.legends import INK, Colour, font
from raypick._viewer.picture import Shot
from raypick._viewer.shown import ShownHit

HOVERED: Colour = (255, 221, 0)
SELECTED: Colour = (240, 90, 10)
_BAND: Colour = (25, 118, 210)
_LANDMARK: Colour = (220, 30, 60)
_WHITE: Colour = (255, 255, 255)
_PALE_INK: Colour = (120, 120, 128)
_MOST_NUMBERED = 200

# In clip space: near, far, and four sides so far out that the edges which they add do not show.
_PLANES = np.array([[0, 0, 1, 1], [0, 0, -1, 1], [1, 0, 0, 2], [-1, 0, 0, 2], [0, 1, 0, 2], [0, -1, 0, 2]])


def _clipped(points: list[Doubles], planes: Iterable[Doubles]) -> list[Doubles]:
    """Sutherland-Hodgman clipping, in homogeneous coordinates."""
    for plane in planes:
        kept = []
        for a, b in itertools.pairwise(points + points[:1]):
            from_a, from_b = plane @ a, plane @ b
            if from_a >= 0:
                kept.append(a)
            if (from_a >= 0) != (from_b >= 0):
                kept.append(a + (b - a) * (from_a / (from_a - from_b)))
        points = kept
    return points


def outline(camera: Camera, corners: Doubles, clip_planes: Iterable[Doubles] = ()) -> Doubles:
    """The (N, 2) pixels of what shows of a triangle or a segment. A corner may be behind the eye."""
    points = list(np.column_stack([corners, np.ones(len(corners))]))
    points = _clipped(points, (np.append(normal, -normal @ point) for point, normal in clip_planes))
    points = _clipped([camera._gl_projection @ (camera.view @ point) for point in points], _PLANES)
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


def _circle(centre: Doubles, radius: float) -> Doubles:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return np.asarray(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _pixel_of(camera: Camera, point: Doubles) -> Doubles | None:
    """None for a miss, and for a point outside the near and far planes."""
    if not camera.near <= camera.z(point) <= camera.far:
        return None
    return np.asarray(np.clip(camera.project(point)[0], -1e6, 1e6))


def draw_hit(
    image: Image.Image, shot: Shot, shown: ShownHit, colour: Colour, ratio: float, is_filled: bool = True
) -> None:
    """Shows through whatever is in front, as a drilled triangle must. `ratio` is pixels per CSS pixel."""
    camera, planes = shot.camera, shot.scene._clip_planes()
    strokes = [(INK, 2.75 * ratio), (colour, 1.5 * ratio)]
    if shown.is_dot:
        if (centre := _pixel_of(camera, shown.hit["position"])) is not None:
            _polygon(image, _circle(centre, 6 * ratio), colour, 0, strokes)
    elif shown.corners is not None and len(points := outline(camera, shown.corners, planes)) >= 3:
        _polygon(image, points, colour, 0.5 * is_filled, strokes)
        if is_filled and np.ptp(points, axis=0).max() < 6 * ratio:  # too small to find without a ring
            _polygon(image, _circle(points.mean(axis=0), 9 * ratio), colour, 0, strokes)


def draw_rings(
    image: Image.Image, camera: Camera, truth: Doubles, points: list[tuple[Doubles, Colour]], ratio: float
) -> None:
    """A dot on the true point, and a ring round each other one. They often coincide, so each ring is wider
    than the one before."""
    for number, (point, colour) in enumerate(points):
        if (centre := _pixel_of(camera, point)) is not None:
            strokes = [(_WHITE, 3.5 * ratio), (colour, 2 * ratio)]
            _polygon(image, _circle(centre, (7 + 4 * number) * ratio), colour, 0, strokes)
    if (centre := _pixel_of(camera, truth)) is not None:
        _polygon(image, _circle(centre, 2.5 * ratio), INK, 1, [(_WHITE, ratio)])


def draw_ruler(image: Image.Image, camera: Camera, ends: Doubles, text: str, ratio: float) -> None:
    """One end, or two with a line and a text between them."""
    if len(ends) == 2 and len(points := outline(camera, ends)):
        first, last = points[0], points[np.linalg.norm(points - points[0], axis=1).argmax()]
        _polygon(image, np.array([first, last]), _BAND, 0, [(_WHITE, 4 * ratio), (_BAND, 2 * ratio)])
        x, y = np.clip((first + last) / 2, 0, image.size).tolist()
        style: dict[str, Any] = {"stroke_width": round(2 * ratio), "stroke_fill": _WHITE}
        ImageDraw.Draw(image).text((x, y - 6 * ratio), text, INK, font(round(13 * ratio)), "ms", **style)
    for end in ends:
        if (centre := _pixel_of(camera, end)) is not None:
            _polygon(image, _circle(centre, 4 * ratio), _BAND, 1, [(_WHITE, 1.5 * ratio)])


@functools.lru_cache
def _dot(is_seen: bool, ratio: float) -> Image.Image:
    side = 2 * round(6 * ratio) + 1
    layer = Image.new("RGBA", (4 * side, 4 * side))
    fill, rim = (_LANDMARK, (255, 255, 255)) if is_seen else (None, (*_LANDMARK, 170))
    ImageDraw.Draw(layer).ellipse((2, 2, 4 * side - 3, 4 * side - 3), fill, rim, round(6 * ratio))
    return layer.reduce(4)


def draw_landmarks(
    image: Image.Image, rows: list[int], pixels: Doubles, seen: list[bool], ratio: float
) -> None:
    """A dot with its row beside it. A hidden one is a ring, with a paler number."""
    draw, letters = ImageDraw.Draw(image), font(round(12 * ratio))
    for row, (x, y), is_seen in zip(rows, np.rint(pixels).astype(int).tolist(), seen, strict=True):
        dot = _dot(is_seen, ratio)
        image.paste(dot, (x - dot.width // 2, y - dot.width // 2), dot)
        if len(rows) <= _MOST_NUMBERED:
            draw.text(
                (x + 7 * ratio, y - 5 * ratio),
                str(row),
                INK if is_seen else _PALE_INK,
                letters,
                "ls",
                stroke_width=round(1.5 * ratio),
                stroke_fill="white",
            )


def draw_region(image: Image.Image, region: Doubles, ratio: float) -> None:
    """The two corners of the rectangle that is being dragged, or the lasso."""
    draw, width = ImageDraw.Draw(image, "RGBA"), max(round(ratio), 1)
    if len(region) == 2:
        corners = np.clip([region.min(axis=0), region.max(axis=0)], 0, np.array(image.size) - 1)
        draw.rectangle(corners.round().ravel().tolist(), (*_BAND, 40), _BAND, width)
    else:
        path = region.clip(-1e4, 1e4 + max(image.size)).ravel().tolist()
        draw.polygon(path, (*_BAND, 40))
        draw.line(path + path[:2], _BAND, width)
